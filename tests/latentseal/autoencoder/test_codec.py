import numpy as np
import pytest

from latentseal.autoencoder.codec import LatentCodec
from latentseal.confidence import log10_p_value
from latentseal.errors import LatentSealError
from latentseal.protocols import Extraction, PayloadSpec
from latentseal.rotation import haar_rotation

WORDS = ["", "cat", "dog"]


class AxisAutoencoder:
    """A word for each axis. The axes past `WORDS` decode to a word that it cannot encode."""

    def fit(self, text):
        return text[:3]

    def encode(self, texts):
        return np.eye(256, dtype=np.float32)[[WORDS.index(text) if text in WORDS else 0 for text in texts]]

    def decode(self, latents):
        return [WORDS[axis] if axis < len(WORDS) else "bird" for axis in latents.argmax(axis=1)]


@pytest.fixture
def codec():
    return LatentCodec(AxisAutoencoder(), PayloadSpec("vector", 256))


def cat_at(cosine):
    latent = np.full(256, np.sqrt((1 - cosine**2) / 255))
    latent[1] = cosine
    return (haar_rotation("key") @ latent)[None]


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_round_trip_on_any_scale(codec, scale):
    sent = codec.encode(WORDS, "key")
    assert sent == pytest.approx(haar_rotation("key").T[:3], abs=1e-7)
    assert [(found.text, found.trusted) for found in codec.decode(sent * scale, "key")] == [
        (word, True) for word in WORDS
    ]


def test_the_wrong_key_is_not_trusted(codec):
    assert not any(found.trusted for found in codec.decode(codec.encode(WORDS, "key"), "other"))


@pytest.mark.parametrize(
    ("cosine", "score", "trusted"), [(0.9, 93.2153097, False), (0.984, 192.332946, True)]
)
def test_confidence_is_the_papers_score(codec, cosine, score, trusted):
    assert codec.decode(cat_at(cosine), "key") == [Extraction("cat", pytest.approx(score), trusted)]


def test_threshold_and_sidedness_are_settings():
    (found,) = LatentCodec(AxisAutoencoder(), threshold=90, two_sided=False).decode(cat_at(0.9), "key")
    assert found == Extraction("cat", pytest.approx(-log10_p_value(0.9, two_sided=False)), True)


def test_failing_the_idempotence_test_gives_no_confidence():
    latent = np.zeros(256)
    latent[[0, 7]] = 0.7, 0.71
    codec = LatentCodec(AxisAutoencoder(), threshold=-1)
    assert codec.decode((haar_rotation("key") @ latent)[None], "key") == [Extraction("bird", 0.0, False)]


def test_rows_without_a_direction_are_untrusted_and_spare_their_neighbours(codec):
    rows = codec.encode(["cat"] * 4, "key")
    rows[0], rows[1, 5], rows[3, 9] = 0, np.nan, np.inf
    assert [found.trusted for found in codec.decode(rows, "key")] == [False, False, True, False]
    assert codec.decode(rows[:1], "key") == [Extraction("", 0.0, False)]


def test_empty_batches(codec):
    assert codec.encode([], "key").shape == (0, 256)
    assert codec.decode(np.empty((0, 256)), "key") == []


def test_a_payload_of_another_shape_is_refused(codec):
    with pytest.raises(LatentSealError, match="size: 256"):
        LatentCodec(AxisAutoencoder(), PayloadSpec("bits", 256))
    with pytest.raises(LatentSealError, match="256 values"):
        codec.decode(np.ones((2, 100)), "key")
