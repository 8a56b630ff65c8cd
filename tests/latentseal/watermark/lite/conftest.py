import numpy as np
import pytest
from skimage import data

from latentseal.watermark.lite.channel import LiteChannel


@pytest.fixture(scope="session")
def channel():
    return LiteChannel()


@pytest.fixture(scope="session")
def payload():
    vector = np.random.default_rng(0).normal(size=256)
    return (vector / np.linalg.norm(vector)).astype(np.float32)


@pytest.fixture(scope="session")
def mark(channel, payload):
    return lambda cover, sent=payload, psnr=42.0: channel.embed([cover], sent[None], psnr)[0]


@pytest.fixture(scope="session")
def cosine(channel, payload):
    return lambda image: float(channel.extract([image])[0] @ payload)


@pytest.fixture(scope="session")
def photos():
    return [data.astronaut(), data.coffee(), data.chelsea()]


@pytest.fixture(scope="session")
def marked(photos, mark):
    return [mark(photo) for photo in photos]
