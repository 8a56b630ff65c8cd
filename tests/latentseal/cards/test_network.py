"""A card's `network`: its channel, its training, its mistakes, and the same module in `evaluate`."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from PIL import Image
from ruamel.yaml import YAML
from safetensors.torch import save_file
from skimage import data

from latentseal import LatentSealError
from latentseal.bench import evaluate
from latentseal.bench.config import Config
from latentseal.bench.plan import preparation
from latentseal.bench.plan.experiment import Experiment
from latentseal.cards.building import build_channel, build_part, import_object
from latentseal.cards.registry import Registry
from latentseal.cli import main
from latentseal.protocols import PayloadSpec
from tests.latentseal.cards import own_networks
from tests.latentseal.cards.own_networks import Matched

RNG = np.random.default_rng(0)
GREY = [np.repeat(data.camera()[:height, :96, None], 3, axis=2) for height in (64, 80, 128)]
BITS = RNG.choice(np.float32([-1, 1]), (3, 32))
TRAIN = {"augmentations": {"count": 0}, "training": {"steps": 60, "batch_size": 8, "learning_rate": 0.02}}
COVERS = {name: {"sources": ["photos"]} for name in ("test", "train")}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for folder in ("plugins", "photos"):
        Path(folder).mkdir()
    shutil.copy(own_networks.__file__, "plugins/mine.py")
    paths = [f"photos/{index}.png" for index in range(5)]
    for index, path in enumerate(paths):
        Image.fromarray(data.camera()[50 * index : 50 * index + 64, 200:264]).save(path)
    pd.DataFrame({"path": paths}).to_parquet("covers.parquet")
    yield
    sys.modules.pop("mine", None)


def write_card(module="Net", kind="bits", **network):
    network = {"class": f"mine:{module}", "resolution": 32} | network
    card = {"payload": {"kind": kind, "size": 32}, "codec": None, "network": network}
    YAML().dump(card, Path("plugins/own.yaml"))


def channel_of(module="Net", **network):
    write_card(module, **network)
    return build_channel(Registry().method("own"))


def experiment(**config):
    return Experiment("trial", Config(**{"methods": ["rivagan"], "covers": COVERS} | config))


def trained(module="Net", **network):
    """The channel and the curves of a card, trained as its experiment says."""
    write_card(module, **{"train": TRAIN} | network)
    planned = experiment()
    model = planned.models["own"]
    recipe = import_object(model.recipe, planned.code_folder(model))
    recipe(**model.settings | {"covers": "covers.parquet"}).build(Path("model"), Path("scratch"))
    channel = build_part(planned.entrants["own"].channel.with_args({"weights": "model"}, "own"))
    return channel, pd.read_csv("model/curves.csv").groupby("metric")["value"].last()


def read_back(channel, payloads):
    marked = channel.embed(GREY, payloads, 42)
    return channel.extract([image.round().clip(0, 255).astype(np.uint8) for image in marked])


@pytest.mark.parametrize("flaw", [None, "in place"])
def test_the_change_is_drawn_on_the_square_and_stretched_to_the_photo(flaw):
    channel = channel_of("Matched", args={"flaw": flaw}, batch_size=2)
    patterns = (BITS @ Matched().write.weight.detach().numpy().T).reshape(3, 16, 16)
    for cover, marked, pattern in zip(GREY, channel.embed(GREY, BITS, 42), patterns, strict=True):
        square = Image.fromarray(np.kron(255 * 0.05 * pattern, np.ones((2, 2))).astype(np.float32))
        stretched = np.asarray(square.resize(cover.shape[1::-1], Image.Resampling.BILINEAR))
        np.testing.assert_allclose(marked - cover, stretched[..., None] * [1, -1, 0], atol=1e-3)


@pytest.mark.parametrize("resolution", [32, None])
def test_photos_of_several_sizes_are_read_in_eval_mode(resolution):
    channel = channel_of("Matched", resolution=resolution)
    np.testing.assert_array_equal(np.sign(read_back(channel, BITS)), BITS)
    np.testing.assert_array_equal(read_back(channel, BITS), read_back(channel, BITS))


def test_a_module_without_weights_is_the_same_in_every_job():
    photos = [data.astronaut()]
    np.testing.assert_array_equal(channel_of().extract(photos), channel_of().extract(photos))


def test_a_module_is_never_taken_for_its_namesake_beside_another_card():
    channel_of()
    shutil.copytree("plugins", "edited")
    card = Registry().method("edited/own.yaml")
    build_channel(card)  # An exact copy does no harm.
    Path("edited/mine.py").write_text(Path("plugins/mine.py").read_text().replace("0.05", "0.5"))
    with pytest.raises(LatentSealError, match="Rename one"):
        build_channel(card)


def test_each_card_trains_the_module_in_its_own_folder():
    write_card(train=TRAIN)
    shutil.copytree("plugins", "others")
    Path("others/own.yaml").rename("others/other.yaml")
    planned = experiment(plugins=["others"], seeds=[0, 1])
    folders = {name: preparation.train(planned, name).arguments["folder"].name for name in planned.models}
    assert folders == {"own": "plugins", "other": "others", "own.seed1": "plugins", "other.seed1": "others"}


@pytest.mark.parametrize("file", ["w.safetensors", "w.pt"])
def test_ready_weights_are_loaded(file):
    state = {name: tensor.contiguous() for name, tensor in Matched().state_dict().items()}
    (torch.save if file == "w.pt" else save_file)(state, f"plugins/{file}")
    np.testing.assert_array_equal(np.sign(read_back(channel_of(weights=f"{{card}}/{file}"), BITS)), BITS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (Matched(), "cannot be read as weights"),  # A whole module is code, which is never run.
        ({"model": Matched().state_dict()}, r"state_dict\(\) and nothing else"),
        ({"colour": torch.ones(3, 1, 1)}, "lacks write.weight and 1 more"),
        (Matched(16).state_dict(), "has the wrong shape for write.weight"),
        (Matched().state_dict() | {"more": torch.ones(1)}, "has the unknown weight more"),
    ],
)
def test_other_weights_are_refused(content, cause):
    torch.save(content, "w.pt")
    with pytest.raises(LatentSealError, match=cause):
        channel_of(weights="w.pt")


MISTAKES = {
    "255": "far above the scale",
    "signed": "returns them from -1 to 1",
    "channels last": "returns the shape (2, 32, 32, 3)",
    "pair": "one tensor of floats, not tuple",
    "nan": "embed returns NaN",
    "meta": "returns a tensor on meta, but its input is on",
    "sigmoid": "extract returns values from 0 to 1",
    "short": "its card asks for (2, 32)",
    "width": "mine.py, line",
}


@pytest.mark.parametrize(("flaw", "cause"), [*MISTAKES.items(), ("change", "`embed_returns: change`")])
def test_a_ready_networks_mistake_is_named_as_it_loads(flaw, cause):
    with pytest.raises(LatentSealError) as raised:
        channel_of(args={"flaw": flaw})
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        *MISTAKES.items(),
        ("detached", "passes no gradient"),
        ("loose", "register_buffer"),
        (None, "all passed"),
    ],
)
def test_check_names_a_mistake_before_any_training(flaw, cause, capsys):
    write_card(args={"flaw": flaw}, train=None)
    assert main(["check", "own"]) == bool(flaw)
    assert cause in capsys.readouterr().out


def test_training_stops_at_a_mistake_before_its_first_step():
    with pytest.raises(LatentSealError, match="far above the scale"):
        trained(args={"flaw": "255"})


@pytest.mark.parametrize("resolution", [32, None])
def test_bits_are_learnt_by_their_cross_entropy(resolution):
    channel, curves = trained(resolution=resolution, train=TRAIN | {"side": 32})
    assert (np.sign(read_back(channel, BITS)) == BITS).mean() > 0.95
    assert curves["cross_entropy"] < np.log(2) / 2 and curves["bit_accuracy"] > 0.95


def test_probabilities_get_their_own_cross_entropy():
    one_step = {"augmentations": {"count": 0}, "training": {"steps": 1}}
    _, of_logits = trained("Matched", train=one_step)
    _, of_sigmoid = trained(
        "Matched", args={"flaw": "sigmoid"}, extract_returns="probabilities", train=one_step
    )
    assert of_sigmoid["cross_entropy"] == pytest.approx(of_logits["cross_entropy"], rel=1e-3)


def test_vectors_are_learnt_by_their_cosine():
    channel, curves = trained(kind="vector")
    soft = read_back(channel, BITS / 32**0.5)
    assert torch.cosine_similarity(torch.tensor(soft), torch.tensor(BITS)).min() > 0.8
    assert "cosine_loss" in curves and "cross_entropy" not in curves


def test_a_modules_own_loss_is_minimised_and_logged():
    plain, penalised = trained()[1], trained("Penalised")[1]
    assert penalised["psnr"] > plain["psnr"] + 10
    total = penalised["cross_entropy"] + 0.1 * penalised["yuv_loss"] + penalised["network_size"]
    assert penalised["loss"] == pytest.approx(total, rel=1e-4)


def test_training_starts_from_the_cards_weights():
    torch.save(Matched().state_dict(), "start.pt")
    train = {"training": {"steps": 1, "learning_rate": 1e-9}}
    channel, _ = trained(weights="start.pt", train=train)
    np.testing.assert_array_equal(np.sign(read_back(channel, BITS)), BITS)


def test_an_experiment_gives_the_model_its_seed_and_job_and_a_variant_its_own_model():
    write_card(gpu=True, train={"threads": 3})
    variant = {"card": "own", "channel": {"args": {"flaw": "x"}, "train": {"gpus": 2}}}
    planned = experiment(seed=7, methods={"other": variant})
    own, other = planned.models["own"], planned.models["other"]
    assert (own.gpus, own.threads, own.settings["seed"], other.gpus) == (1, 3, 7, 2)
    assert (own.settings["network"]["args"], other.settings["network"]["args"]) == ({}, {"flaw": "x"})
    assert planned.entrants["other"].channel.args["weights"] == "model:other"
    assert str(Path.cwd()) not in str(own.settings)  # A move of the project must not train it again.


def test_a_pilot_trains_the_network_for_a_few_steps_only():
    write_card(train={"training": {"steps": 50_000}})
    for name, steps in {"paper": 50_000, "pilot": 100}.items():
        assert Experiment.load({"experiment": name}).models["own"].settings["training"]["steps"] == steps


@pytest.mark.parametrize("methods", [["rivagan"], ["rivagan", "own"]])
def test_without_training_covers_the_card_is_left_out(methods):
    write_card(train=TRAIN)
    planned = experiment(methods=methods, covers={"test": COVERS["test"]})
    assert [*planned.entrants] == ["rivagan"] and not planned.models
    assert "no covers 'train'" in planned.left_out["own"]


def test_a_card_whose_model_the_experiment_lacks_joins_only_where_its_recipe_is_named():
    Path("plugins/own.yaml").write_text(
        'payload: {kind: bits, size: 8}\ncodec: null\nchannel: {class: "a:B", args: {weights: "model:made"}}'
    )
    Path("plugins/mine.py").write_text(
        "from latentseal.support.settings import Recipe\n"
        "class Made(Recipe):\n    def build(self, out, scratch): ..."
    )
    assert "no model 'made'" in experiment().left_out["own"]
    assert "own" in experiment(models={"made": {"recipe": "mine:Made"}}).entrants


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        ({"resolutoin": 64}, "unknown key 'resolutoin'.*resolution"),
        ({"train": {"steps": 5}}, "network.train: unknown key 'steps'"),
        ({"train": {"training": {"steps": 0}}}, "training.steps"),
        ({"train": {"training": {"epochs": 50}}}, "as `steps`"),
        ({"train": "yes"}, "train"),
        ({"torchscript": {"encoder": "a", "decoder": "b"}}, "either `class` or `torchscript`"),
        ({"kind": "vector", "bits": "floats"}, "only for a payload of bits"),
    ],
)
def test_a_mistake_on_the_card_stops_the_experiment_before_any_job(network, cause):
    write_card(**network)
    with pytest.raises(LatentSealError, match=cause):
        experiment()


def test_an_untrained_card_says_how_to_get_one_that_marks():
    with pytest.raises(LatentSealError, match="results/EXPERIMENT/methods/METHOD"):
        channel_of(train=TRAIN)


def test_evaluate_says_what_a_module_of_one_size_lacks():
    with pytest.raises(LatentSealError, match="attribute `resolution`"):
        evaluate(Matched(flaw="width"), GREY)


def test_evaluate_takes_a_module_as_it_is_and_leaves_it_so():
    class Channel(torch.nn.Module):
        """A module that has a channel's own interface."""

        def embed(self, images, payloads, psnr=42):
            return card.embed(images, payloads, psnr)

        def extract(self, images):
            return card.extract(images)

    card, module, vectors = channel_of("Matched"), Matched(), Matched()
    module.resolution, vectors.payload = 32, PayloadSpec("vector", 32)
    methods = {"card": "own", "module": module, "channel": Channel(), "vectors": vectors}
    rows = evaluate(methods, GREY, attacks="noise_10", progress=False).payloads
    assert rows.query("channel == 'vectors' and attack == 'identity'")["cosine"].min() > 0.8
    by_method = rows.query("attack == 'noise_10'").groupby("channel", observed=True)["cosine"].apply(list)
    np.testing.assert_allclose(by_method[["module", "channel"]].tolist(), [by_method["card"]] * 2, atol=1e-6)
    assert rows.query("channel == 'module' and attack == 'identity'")["bit_accuracy"].eq(1).all()
    assert module.training and module.drop.training
