import numpy as np
import pytest
from sentence_transformers import SentenceTransformer, util

from latentseal import LatentSealError, assets
from latentseal.descriptions.changes import differing_words
from latentseal.metrics.text import DEFAULT_MODEL, sentence_similarity


@pytest.mark.parametrize(
    ("sealed", "current", "removed", "added"),
    [
        ("A red bus, parked.", "parked: a RED bus", [], []),
        ("a man and a dog", "a man", ["a", "and", "dog"], []),
        ("It's 3.5 m", "It's 35 m", ["3.5"], ["35"]),
        ("Cafe\u0301", "café", [], []),
        ("猫が好き。", "犬が好き", ["猫"], ["犬"]),
    ],
)
def test_differing_words(sealed, current, removed, added):
    assert differing_words(sealed, current) == (removed, added)


def test_similarity_agrees_with_the_library_and_encodes_each_text_once(monkeypatch):
    model = assets.locate(DEFAULT_MODEL)
    first, second = ["A cat on a bed."] * 3, ["A cat on a bed.", "A kitten lies in bed.", ""]
    reference = SentenceTransformer(str(model), device="cpu")
    expected = util.pairwise_cos_sim(reference.encode(first), reference.encode(second))
    encode, seen = SentenceTransformer.encode, []
    monkeypatch.setattr(
        SentenceTransformer,
        "encode",
        lambda self, texts, **more: seen.extend(texts) or encode(self, texts, **more),
    )
    np.testing.assert_allclose(sentence_similarity(first, second, model), expected, atol=1e-4)
    assert sorted(seen) == sorted(second)
    assert sentence_similarity([], [], model).shape == (0,)


def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(LatentSealError, match="not a sentence-transformers"):
        sentence_similarity(["a"], ["b"], tmp_path)
