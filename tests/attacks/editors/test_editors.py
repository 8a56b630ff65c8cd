import hashlib
import importlib.util
import shutil
import sys
from functools import cache
from unittest.mock import MagicMock

import numpy as np
import pytest
import torch
from PIL import Image
from skimage import data

from attacks.editors.instructions import INSTRUCTIONS
from latentseal.assets.entries import entry
from latentseal.cards.building import build_part
from latentseal.cards.references import find_references
from latentseal.cards.registry import Registry
from latentseal.miniatures.editors import MiniatureEditor

pytest.importorskip("diffusers")

CARDS = {name: card for name, card in Registry().attacks.items() if card.suite == "editors"}
INSTRUCTED = ["ip2p", "magicbrush", "hidream-e1"]
PHOTO = data.chelsea()[::5, ::5]


@pytest.fixture(scope="module")
def miniature(tmp_path_factory):
    @cache
    def write(name):
        folder = tmp_path_factory.mktemp(name)
        MiniatureEditor(editor=name.replace("magicbrush", "ip2p")).build(folder, folder)
        return folder

    return write


@pytest.fixture(scope="module")
def make(miniature):
    """Builds an attack from its real card, with a miniature in place of each asset."""

    def build(name, **changes):
        part, folder = CARDS[name].attack, str(miniature(name))
        small = {key: folder for key, value in part.args.items() if find_references(value)} | {"size": 64}
        if name in INSTRUCTED:
            small["steps"] = 2
        return build_part(part.with_args(small | changes, name))

    return build


@pytest.fixture(scope="module")
def editor(make):
    return cache(make)


def seeded(seed):
    return np.random.default_rng(seed)


def test_cards_name_known_assets_and_join_no_experiment_unasked():
    assert set(CARDS) == {*INSTRUCTED, "regen-vae", "regen-diffusion"}
    for card in CARDS.values():
        assert card.attack.gpu and not card.experiments
        assert {entry(name).source.kind for _, name in find_references(card.attack.args)} <= {"hub", "url"}


@pytest.mark.parametrize("name", CARDS)
@pytest.mark.parametrize("shape", [(60, 91), (97, 48), (1, 1), (3, 400)])
def test_any_size_comes_back_at_that_size(editor, name, shape):
    pixels = seeded(0).integers(256, size=(*shape, 3), dtype=np.uint8)
    edited = editor(name)(pixels, seeded(0))
    assert (edited.shape, edited.dtype) == (pixels.shape, np.uint8)


@pytest.mark.parametrize("name", CARDS)
def test_the_result_depends_on_the_image_and_rng_alone(editor, make, name):
    attack = editor(name)
    first = attack(PHOTO, seeded(1))
    assert not np.array_equal(first, attack(255 - PHOTO, seeded(1)))
    assert np.array_equal(first, attack(PHOTO, seeded(2))) == (name == "regen-vae")
    torch.manual_seed(123)
    assert np.array_equal(first, attack(PHOTO, seeded(1)))
    assert np.array_equal(first, make(name)(PHOTO, seeded(1)))


@pytest.mark.parametrize("name", INSTRUCTED)
def test_every_method_meets_the_same_instruction_and_noise(editor, name, monkeypatch):
    attack, pipeline = editor(name), MagicMock(return_value=MagicMock(images=[Image.fromarray(PHOTO)]))
    monkeypatch.setattr(attack, "pipeline", pipeline)
    for marked in (PHOTO, PHOTO ^ 1):
        for seed in range(200):
            attack(marked, seeded(seed))
    draws = [(call.kwargs["prompt"], call.kwargs["generator"].initial_seed()) for call in pipeline.mock_calls]
    assert draws[:200] == draws[200:]
    assert len(set(draws)) == 200
    assert {prompt for prompt, _ in draws} == set(INSTRUCTIONS)


@pytest.mark.parametrize("name", ["ip2p", "hidream-e1"])
def test_the_instruction_reaches_the_network(make, name):
    snow, fog = (make(name, instructions=[text])(PHOTO, seeded(0)) for text in ("Add snow.", "Thick fog."))
    assert not np.array_equal(snow, fog)


@pytest.mark.parametrize("name", CARDS)
def test_weights_are_read_once(make, miniature, name, tmp_path):
    attack = make(name)
    hidden = miniature(name).rename(tmp_path / "hidden")
    try:
        assert attack(PHOTO, seeded(0)).std() > 0
    finally:
        hidden.rename(miniature(name))


def test_working_size_keeps_the_aspect_within_hidreams_budget(make):
    attack = make("hidream-e1", size=1024)
    assert attack.pipeline.transformer.max_seq == 8192
    assert attack.working_size(512, 512) == (1024, 1024)
    for width, height in seeded(0).integers(200, 900, size=(200, 2)):
        across, down = attack.working_size(width, height)
        assert across % 16 == down % 16 == 0
        assert 0.96 < across * down / 1024**2 <= 1
        assert across / down == pytest.approx(width / height, rel=0.06)


def test_hidreams_file_is_executed_only_with_a_known_digest(tmp_path):
    from attacks.editors import hidream

    pinned, ran = entry("hidream-e1-pipeline").pin, tmp_path / "ran"
    source = f"open({str(ran)!r}, 'w').close()\nHiDreamImageEditingPipeline = None\n"
    (file := tmp_path / hidream.PIPELINE_FILE).write_text(source)
    found = hashlib.sha256(source.encode()).hexdigest()

    def build(**changes):
        paths = dict.fromkeys(["model", "base", "llama", "code"], str(tmp_path))
        build_part(CARDS["hidream-e1"].attack.with_args(paths | changes, "hidream-e1"))

    with pytest.raises(ValueError, match=f"{found}, but {pinned}.*code_sha256"):
        build()
    assert not ran.exists()
    with pytest.raises(FileNotFoundError, match="transformer"):
        build(code_sha256=found)
    assert ran.exists()

    released = "latentseal.bench.miniature_editors.stand_in"
    file.write_text(f"from {released} import SideBySidePipeline as HiDreamImageEditingPipeline\n")
    with pytest.raises(FileNotFoundError, match="transformer"):
        build()


def test_diffusion_starts_from_the_named_timestep(make):
    attack, timesteps = make("regen-diffusion"), []
    attack.pipeline.unet.register_forward_pre_hook(lambda _, inputs: timesteps.append(int(inputs[1])))
    attack(PHOTO, seeded(0))
    assert timesteps == [59, 39, 19]


@pytest.mark.parametrize(
    ("name", "changes", "complaint"),
    [
        ("ip2p", {"model": "no/such-folder"}, "no model_index.json"),
        ("ip2p", {"instructions": "Add snow."}, "a list of"),
        ("ip2p", {"text_guidance": 1}, "Guidance is off"),
        ("hidream-e1", {"code": "no/such-folder"}, "no pipeline_hidream_image_editing.py"),
        ("regen-diffusion", {"noise_steps": 10}, "multiple of"),
        ("regen-vae", {"model": "no/such-folder"}, "neither a checkpoint"),
        ("regen-vae", {"size": 8}, "at least 16"),
    ],
)
def test_mistakes_are_named(make, name, changes, complaint):
    with pytest.raises((ValueError, FileNotFoundError), match=complaint):
        make(name, **changes)


def test_vae_matches_compressai(make, tmp_path, monkeypatch):
    if not importlib.util.find_spec("compressai"):
        pytest.skip("compressai is not installed")
    # Its point-cloud and metric code import these; the image model uses neither.
    for name in ("compressai.transforms", "torch_geometric", "torch_geometric.transforms", "pytorch_msssim"):
        monkeypatch.setitem(sys.modules, name, MagicMock())
    from compressai.zoo import bmshj2018_factorized

    torch.manual_seed(0)
    reference = bmshj2018_factorized(quality=3).eval()
    with torch.no_grad():
        for weight in reference.parameters():
            weight.add_(0.01 * torch.randn_like(weight))
        reference.g_a[6].weight.mul_(4)
        reference.g_s[6].bias.add_(0.5)
        photo = data.chelsea()[100:164, 100:164]
        redrawn = reference(torch.tensor(photo).permute(2, 0, 1)[None] / 255)["x_hat"][0].permute(1, 2, 0)
    expected = 255 * redrawn.clamp(0, 1).numpy()
    assert np.mean((expected > 0) & (expected < 255)) > 0.5
    torch.save(reference.state_dict(), tmp_path / "weights.pth.tar")
    ours = make("regen-vae", model=str(tmp_path / "weights.pth.tar"))(photo, seeded(0))
    np.testing.assert_allclose(ours, expected, atol=0.51)


def test_hidream_takes_the_transformers_shapes_from_the_base_if_the_editing_model_has_only_weights(
    make, editor, miniature, tmp_path
):
    shutil.copytree(
        miniature("hidream-e1") / "transformer",
        tmp_path / "transformer",
        ignore=shutil.ignore_patterns("config.json"),
    )
    edited = make("hidream-e1", model=str(tmp_path))(PHOTO, seeded(0))
    np.testing.assert_array_equal(edited, editor("hidream-e1")(PHOTO, seeded(0)))
