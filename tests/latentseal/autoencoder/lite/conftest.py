import numpy as np
import pytest

from latentseal.autoencoder.lite.codec import LiteCodec


@pytest.fixture(scope="session")
def codec():
    return LiteCodec()


@pytest.fixture(params=[1, pytest.param(10, marks=pytest.mark.full)], ids=["small", "full"])
def scale(request):
    """What a statistical test multiplies its sample by."""
    return request.param


@pytest.fixture(scope="session")
def disturb():
    """Turn each unit row by a given angle in a random direction."""

    def turned(rows, cosine, seed=0):
        noise = np.random.default_rng(seed).standard_normal(rows.shape)
        noise -= (noise * rows).sum(axis=1, keepdims=True) * rows
        noise /= np.linalg.norm(noise, axis=1, keepdims=True)
        cosine = np.reshape(cosine, (-1, 1))
        return (cosine * rows + np.sqrt(1 - cosine**2) * noise).astype(np.float32)

    return turned
