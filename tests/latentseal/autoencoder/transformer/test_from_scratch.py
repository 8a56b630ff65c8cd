import json
import math
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
from pydantic import ValidationError

from latentseal.autoencoder.transformer.calibration import lowest_threshold
from latentseal.autoencoder.transformer.codec import TransformerCodec
from latentseal.autoencoder.transformer.recipes import AutoencoderRecipe
from latentseal.autoencoder.transformer.reconstruction import Reconstruction, vary
from latentseal.autoencoder.transformer.settings import Augmentation
from latentseal.cards.registry import Registry
from latentseal.errors import LatentSealError, LatentSealWarning

TINY = {"variant": "small", "latent": 64, "hidden": 8, "layers": 1, "tokens": 6}
SHAPE = {"vocabulary": 259, "encoder_layers": 1, "encoder_inner": 16}


def recipe(corpus, architecture=None, **settings):
    architecture = TINY | {"from_scratch": SHAPE} | (architecture or {})
    return AutoencoderRecipe(backbone=None, corpus=str(corpus), architecture=architecture, **settings)


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    """Random strings, so that those for validation can only be copied, not remembered."""
    folder, rng = tmp_path_factory.mktemp("words"), np.random.default_rng(0)
    texts = sorted({"".join(rng.choice([*"abcdefgh"], rng.integers(3, 6))) for _ in range(600)})
    pd.DataFrame({"text": texts[::10]}).to_parquet(folder / "validation.parquet")
    pd.DataFrame({"text": sorted(set(texts) - set(texts[::10]))}).to_parquet(folder / "train.parquet")
    return folder


@pytest.fixture(scope="module")
def trained(words):
    training = {"steps": 60, "batch_size": 32, "learning_rate": 0.02, "muon_learning_rate": 0.02}
    settings = {"augmentation": {"replaced": 0.02}, "length_groups": 2, "calibration": {"trials": 100}}
    recipe(words, training=training, **settings).build(words / "out", words / "scratch")
    return words / "out"


def test_it_learns_to_copy_unseen_text_and_needs_only_its_folder(trained, words):
    texts = pd.read_parquet(words / "validation.parquet").text.tolist()
    codec = TransformerCodec(None, trained, threshold=None)
    payloads = codec.encode(texts, "key")
    found = codec.decode(payloads, "key")
    assert (
        np.mean([each.trusted and each.text == text for each, text in zip(found, texts, strict=True)]) > 0.8
    )
    assert not any(each.trusted for each in codec.decode(payloads, "other key"))
    trust = json.loads((trained / "trust.json").read_text())
    assert codec.threshold == trust["threshold"] > 6 * math.log10(259) + 6
    assert trust["trusted_wrong"] <= 0.01 * trust["trusted"] and trust["trials"] == 100


@pytest.mark.parametrize("name", ["model.safetensors", "architecture.json", "tokenizer.json", "trust.json"])
@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text('{"cut')])
def test_a_damaged_folder_is_refused(trained, tmp_path, name, damage):
    damage(shutil.copytree(trained, tmp_path / "copy") / name)
    with pytest.raises(LatentSealError, match="copy"):
        TransformerCodec(None, tmp_path / "copy", threshold=None)


@pytest.mark.parametrize(
    "architecture", [{}, {"pooling": "mean", "from_scratch": SHAPE | {"place_rank": None}}]
)
def test_groups_of_like_length_give_the_loss_of_the_padded_batch(words, architecture):
    losses = []
    for groups in (1, 3):
        torch.manual_seed(0)
        task = Reconstruction(recipe(words, architecture, noise=0, length_groups=groups))
        losses.append(task.losses(task.load_batch(list(range(20)), None), 0)["loss"])
    torch.testing.assert_close(*losses)


def test_augmentation_replaces_and_cuts_as_often_as_asked():
    rng, others = np.random.default_rng(0), np.array([1])
    replaced = [vary([0] * 9, Augmentation(replaced=0.2, fragments=0), others, rng) for _ in range(1000)]
    assert np.mean(replaced) == pytest.approx(0.2, abs=0.02)
    lengths = [len(vary([0] * 9, Augmentation(fragments=0.5), others, rng)) for _ in range(1000)]
    assert set(lengths) == set(range(10)) and lengths.count(9) == pytest.approx(550, abs=50)


@pytest.mark.parametrize(("share", "floor", "expected"), [(0, 0, 30), (0.3, 0, 10), (0.5, 0, 0), (0, 35, 35)])
def test_the_threshold_is_the_lowest_that_keeps_errors_rare(share, floor, expected):
    scores, wrong = np.array([10, 20, 30, 40, 50]), np.array([True, False, True, False, False])
    assert lowest_threshold(scores, wrong, share, floor) == expected


def test_settings_name_exactly_one_encoder():
    small = recipe("c", {"from_scratch": {"place_rank": None}})
    assert AutoencoderRecipe.model_validate(small.model_dump()) == small
    for mistake in ({"backbone": None}, {"architecture": {"variant": "small"}}):
        with pytest.raises(ValidationError, match="either a backbone"):
            AutoencoderRecipe(corpus="c", **mistake)
    with pytest.raises(ValidationError, match="latent cannot be null"):
        recipe("c", {"latent": None})


def test_a_model_is_calibrated_unasked_and_its_codec_takes_that_threshold(words, tmp_path):
    recipe(words, training={"steps": 2, "batch_size": 4}).build(tmp_path, tmp_path)
    # An untrained model gets the bound on noise: 259 tokens in each of up to 6 places, at a rate of 1e-6.
    bound = math.log10(sum(259**length for length in range(7))) + 6
    assert TransformerCodec(None, tmp_path).threshold == pytest.approx(bound)
    assert Registry().method("latentseal").codec.args["threshold"] == "auto"
    (tmp_path / "trust.json").unlink()
    with pytest.warns(LatentSealWarning, match="judged by the paper's"):
        assert TransformerCodec(None, tmp_path).threshold == 154.94
