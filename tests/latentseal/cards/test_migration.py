"""Stored cards and configs name classes that have moved. tests/release/ opens whole folders of them."""

import sys
from pathlib import Path

import numpy as np
import pytest

from latentseal.autoencoder.lite.codec import LiteCodec
from latentseal.cards.building import build_part, import_object
from latentseal.cards.migration import current_path, first_path
from latentseal.cards.schema import Part

ROOT = Path(__file__).parents[3]
# Every class that a card or a config of commit c14d1a6 names and that has moved, by its module today.
STORED = {
    "latentseal.autoencoder.lite.codec": ["latentseal.text.lite.codec:LiteCodec"],
    "latentseal.autoencoder.lite.recipe": ["latentseal.text.lite.recipe:LiteAutoencoderRecipe"],
    "latentseal.autoencoder.transformer.codec": ["latentseal.text.transformer.codec:TransformerCodec"],
    "latentseal.autoencoder.transformer.recipes": ["latentseal.text.transformer.recipes:AutoencoderRecipe"],
    "latentseal.miniatures.editors": ["latentseal.bench.miniature_editors:MiniatureEditor"],
    "latentseal.miniatures.data": [
        "latentseal.bench.data.miniatures:MiniCocoCaptions",
        "latentseal.bench.data.miniatures:MiniPhotos",
        "latentseal.bench.data.miniatures:MiniPixmoCap",
        "latentseal.bench.data.miniatures:MiniTokenizer",
        "latentseal.bench.data.miniatures:MiniWikitext",
    ],
    "latentseal.miniatures.models": [
        "baselines.llmzip.recipes:MiniatureLanguageModel",
        "latentseal.text.transformer.recipes:MiniatureBackbone",
        "latentseal.text.transformer.recipes:MiniatureRelease",
        "latentseal.watermark.neural.recipes:MiniatureReleaseRecipe",
        "latentseal.watermark.neural.recipes:MiniatureVideoSealRecipe",
    ],
}


@pytest.mark.parametrize("module", STORED)
def test_a_stored_path_loads_the_class_and_stays_a_models_identity(module):
    for target in STORED[module]:
        found = import_object(target)
        assert (found.__module__, found.__name__) == (module, target.partition(":")[2])
        assert first_path(target) == target


@pytest.mark.parametrize(
    "target", ["my_method:Codec", "latentseal.textures:Codec", "my.latentseal.text:Codec"]
)
def test_other_paths_are_left_alone(target):
    assert current_path(target) == first_path(target) == target


def test_a_card_with_its_own_interpreter_may_hold_a_stored_path():
    stored = {"class": "latentseal.text.lite.codec:LiteCodec", "python": sys.executable, "folder": ROOT}
    sent = build_part(Part.model_validate(stored)).encode(["A red bus"], "key")
    np.testing.assert_allclose(sent, LiteCodec().encode(["A red bus"], "key"), atol=1e-6)
