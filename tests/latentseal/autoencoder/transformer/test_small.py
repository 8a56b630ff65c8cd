"""The shipped weights of latentseal-small."""

import json

import numpy as np
import pytest

from latentseal.autoencoder.noise import unit
from latentseal.autoencoder.transformer.codec import SMALL_WEIGHTS, TransformerCodec
from latentseal.autoencoder.transformer.recipes import AutoencoderRecipe
from latentseal.bench.evaluation.scoring import scored
from latentseal.bench.plan.experiment import Experiment
from latentseal.cards.contract.method import check_method
from latentseal.cards.registry import Registry


@pytest.fixture(scope="module")
def codec():
    return TransformerCodec(None, None, threshold=None)


def test_they_are_small_and_of_the_shipped_config(codec):
    assert sum(path.stat().st_size for path in SMALL_WEIGHTS.iterdir()) < 10_000_000
    recipe = AutoencoderRecipe(
        **Experiment.load({"experiment": "small"}).models["small-autoencoder"].settings
    )
    assert codec.autoencoder.network.architecture == recipe.architecture
    assert json.loads((SMALL_WEIGHTS / "training.json").read_text())["steps"] == recipe.training.steps


def test_unseen_captions_meet_the_targets(codec, test_data):
    listing = json.loads((test_data / "coco/annotations/captions_val2017.json").read_bytes())
    captions = [each["caption"] for each in listing["annotations"][::100]]
    latents = codec.autoencoder.encode(captions)
    noisy = unit(latents + np.random.default_rng(0).normal(0, 0.01, latents.shape))
    scores = scored(captions, codec.autoencoder.decode(noisy))
    assert scores["bleu4"].mean() >= 95 and scores["exact"].mean() >= 0.85


def test_noise_and_wrong_keys_are_not_trusted(codec):
    sent = codec.encode(["A ferry crosses the bay."], "key")
    assert codec.decode(sent, "key")[0][::2] == ("A ferry crosses the bay.", True)
    noise = np.random.default_rng(0).normal(size=(50, 256))
    assert not any(found.trusted for found in codec.decode(np.concatenate([sent, noise]), "other key"))


def test_unknown_characters_are_spelt_in_bytes_and_long_text_is_cut(codec):
    assert codec.fit("Café 猫") == "Café 猫"
    long = "A ferry crosses the bay. " * 9
    assert 20 < len(start := codec.fit(long)) < len(long) and long.startswith(start)


@pytest.mark.full
def test_the_method_keeps_the_contract():
    assert [each for each in check_method(Registry().method("latentseal-small")) if not each.passed] == []
