import numpy as np
import pytest

from baselines.ecc.fixed import FixedBitsCodec
from latentseal.protocols import PayloadSpec


def arriving(payload, bits, sigma):
    """The share of 40 messages that come back whole, under noise of `sigma` times the signal."""
    rng, codec = np.random.default_rng(0), FixedBitsCodec(payload, bits)
    texts = ["".join(rng.choice(["0", "1"], bits)) for _ in range(40)]
    sent = codec.encode(texts, "key")
    norm = payload.size**0.5 if payload.kind == "bits" else 1
    assert np.linalg.norm(sent, axis=1) == pytest.approx(norm, rel=1e-5)
    soft = sent + sigma * sent.std() * rng.standard_normal(sent.shape)
    return np.mean([found.text == text for found, text in zip(codec.decode(soft, "key"), texts, strict=True)])


@pytest.mark.parametrize("kind", ["bits", "vector"])
@pytest.mark.parametrize(("size", "bits"), [(30, 30), (32, 1), (48, 32), (100, 32), (1024, 64)])
def test_a_clean_payload_of_any_size_comes_back(kind, size, bits):
    assert arriving(PayloadSpec(kind, size), bits, 0) == 1


def test_it_beats_repeating_each_bit():
    # Eight copies of a bit at a sigma of 1.5 are misread 3% of the time, so 32 bits arrive in 38%.
    assert arriving(PayloadSpec("bits", 256), 32, 1.5) > 0.9
