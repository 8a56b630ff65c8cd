from pathlib import Path

import pytest

from latentseal.bench.config import find_config, load_config
from latentseal.bench.plan.experiment import Experiment
from latentseal.errors import LatentSealError


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (file := Path(name)).parent.mkdir(exist_ok=True)
        file.write_text(text)
        return file

    return write


def test_a_variant_differs_from_its_base_in_its_own_keys_alone(write):
    mine = load_config(write("mine.yaml", "extends: paper\npsnr: 40\nmodels: {watermarker: {gpus: 2}}"))
    expected = load_config(find_config("paper")).model_dump() | {"psnr": 40, "extends": ["paper"]}
    expected["models"]["watermarker"]["gpus"] = 2
    assert mine.model_dump() == expected


def test_a_chain_is_followed_from_each_files_folder_and_keeps_the_bases_cards_but_not_its_folders(write):
    write("plugins/dark.yaml", 'attack: {class: "some:Attack"}\nexperiments: [pretrained]')
    write("studies/base.yaml", "extends: pretrained\nresults: theirs\npairs: 5\nseed: 1")
    write("studies/mine.yaml", 'extends: base\npairs: 7\nstudies: {"*": null}')
    mine = Experiment.load({"experiment": "studies/mine.yaml"})
    assert (mine.config.pairs, mine.config.seed, mine.results) == (7, 1, "results/mine")
    assert mine.config.reference == Path("results/reference")
    assert not mine.config.studies.enabled()
    assert "dark" in mine.attack_cards


def test_one_methods_arguments_leave_the_bases_other_methods(write):
    mine = load_config(write("paper.yaml", "extends: paper\nmethods: {latentseal: {codec: {threshold: 9}}}"))
    assert [*mine.methods] == ["latentseal", "videoseal-llmzip", "videoseal-llmzip-ecc"]
    assert mine.methods["latentseal"].codec == {"threshold": 9}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("extends: papr", "extends: No experiment .* Did you mean 'paper'"),
        ("extends: other", "mine -> other -> mine is a circle"),
        ("extends: mine", "mine -> mine is a circle"),
        ("extends: 3", "extends: Input should be a valid list"),
        ("main: {skip: [latentsael]}", "main.skip: unknown method .* Did you mean 'latentseal'"),
        ("covers:\n\u00a0\u00a0test: {limit: 3}", "line 2: it is indented with a no-break space"),
        ("seed: 1\npairs:\u00a03", "line 2: a no-break space follows the key"),
    ],
)
def test_a_mistake_is_named(write, text, fault):
    write("other.yaml", "extends: mine")
    with pytest.raises(LatentSealError, match=fault):
        Experiment.load({"experiment": write("mine.yaml", text)})
