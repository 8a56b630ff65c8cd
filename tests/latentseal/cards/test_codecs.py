"""Which codec a card gets, in a benchmark and outside one."""

import json
from pathlib import Path

import pytest

from latentseal import LatentSealError
from latentseal.bench.arguments import methods_from
from latentseal.bench.drawing.captions import caveats
from latentseal.bench.plan import preparation, trials
from latentseal.bench.plan.conditions import behind, essential_assets
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.provenance import Provenance, described_method
from latentseal.bench.results.reader import Results
from latentseal.cards.registry import Registry

CARD = "payload: {kind: bits, size: 256}\nchannel: {class: 'spread:Spread'}\n"
LLMZIP, ECC = "baselines.llmzip.codec:LLMZipCodec", "baselines.ecc.codec:EccCodec"


@pytest.fixture(autouse=True)
def card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plugins").mkdir()
    Path("plugins/spread.yaml").write_text(CARD)
    return Path("plugins/spread.yaml")


def codec_in(**options):
    codec = Experiment.load(options).entrants["spread"].codec
    return codec.target, codec.args["model"], codec.args["adapter"]


def test_in_the_paper_a_newcomer_has_the_baselines_model_adapter_and_training():
    paper = Experiment.load({"experiment": "paper"})
    assert behind(paper, trials.encode(paper, "spread", "coco", "0").arguments, "model") == {"opt-lora-coco"}
    written = preparation.export_method(paper, "spread").arguments["card"]["codec"]["args"]
    assert written == {"model": "asset:opt-125m", "adapter": "model:opt-lora-pixmo-cap"}
    assert "smollm2-135m" not in essential_assets(paper)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (LLMZIP, "asset:gpt2", None)),
        ({"methods": ["latentseal-lite", "rivagan"]}, (LLMZIP, "asset:gpt2", None)),
        ({"methods": ["llmzip-ecc-lite"]}, (LLMZIP, "asset:smollm2-135m", None)),
        ({"methods": ["dwt-dct-svd-llmzip", "llmzip-gpt2"]}, (LLMZIP, "asset:gpt2", None)),
        ({"codec": "llmzip-ecc-gpt2"}, (ECC, "asset:gpt2", None)),
        ({"codec": "llmzip-lite"}, (LLMZIP, "asset:smollm2-135m", None)),
        ({"methods": {"spread": {"codec": "llmzip-ecc-lite"}}}, (ECC, "asset:smollm2-135m", None)),
        ({"methods": {"spread": {"codec": {"adapter": "own"}}}}, (LLMZIP, "asset:smollm2-135m", "own")),
    ],
)
def test_the_experiments_codec(options, expected):
    assert codec_in(payloads={}, **options) == expected


def test_our_own_cards_follow_the_same_rule():
    methods = Experiment.load({"experiment": "coco-cpu"}).entrants
    assert methods["dwt-dct-svd-llmzip"].codec == methods["llmzip-lite"].codec
    assert methods["llmzip-lite"].codec.args["adapter"]


def test_a_card_may_name_a_method_and_then_has_the_experiments_version_of_it(card):
    card.write_text(CARD + "codec: videoseal-llmzip-ecc")
    assert Registry().method("spread").codec.args["model"] == "asset:opt-125m"
    card.write_text(CARD + "codec: llmzip-ecc-lite")
    assert codec_in(experiment="coco-cpu") == (ECC, "asset:smollm2-135m", "model:llmzip-lora-{corpus}")


@pytest.mark.parametrize(
    ("name", "words"), [("llmzip-gtp2", "Did you mean"), ("rivagan", "no codec"), ("spread", "circle")]
)
def test_a_codec_that_cannot_be_taken_is_refused(card, name, words):
    card.write_text(CARD + f"codec: {name}")
    for use in (codec_in, lambda: Registry().method("spread")):
        with pytest.raises(LatentSealError, match=words):
            use()


def test_sealing_keeps_the_codec_that_marks_were_made_with_and_evaluate_does_not():
    registry = Registry()
    assert registry.method("spread").codec == registry.method("llmzip-lite").codec
    assert methods_from(["spread", "llmzip-gpt2"], registry, None)[0][1]["language_model"] == "gpt2"


@pytest.mark.parametrize(("kept", "model"), [({}, "asset:smollm2-135m"), ({"codec": None}, "asset:gpt2")])
def test_a_stored_run_is_read_with_the_codec_that_it_had(tmp_path, kept, model):
    config = Experiment.load({}).config.model_dump(mode="json", exclude={"codec", "results"})
    (tmp_path / "provenance.json").write_text(json.dumps({"experiment": "mine", "config": config | kept}))
    assert Experiment.of_results(tmp_path).entrants["spread"].codec.args["model"] == model


def test_a_caption_says_when_the_methods_that_it_shows_use_different_language_models():
    cards = Experiment.load({"codec": "llmzip-lite"}).entrants
    run = Provenance(methods={name: described_method(card) for name, card in cards.items()})
    results = Results.in_memory({}, run)
    assert "language models: gpt2 for llmzip-gpt2; smollm2-135m for spread." in caveats(
        results, ["spread", "llmzip-gpt2"]
    )
    assert "language model" not in caveats(results, ["latentseal-lite", "llmzip-gpt2", "llmzip-ecc-gpt2"])
