"""The lite channel's speed beside ConvNeXt-V2-T's forward pass, and its memory on a 48-megapixel photo."""

import timeit
import tracemalloc

import cv2
import numpy as np
import pytest
import timm
import torch
from skimage import data

import attacks
from latentseal.watermark.lite.channel import LiteChannel

CHANNEL = LiteChannel()
PAYLOAD = np.random.default_rng(0).standard_normal((1, 256), np.float32)
PAYLOAD /= np.linalg.norm(PAYLOAD)


@pytest.fixture(scope="module")
def covers():
    photos = [data.astronaut(), data.coffee(), data.chelsea(), data.rocket(), np.dstack([data.grass()] * 3)]
    return [cv2.resize(photo, (640, 480), interpolation=cv2.INTER_CUBIC) for photo in photos]


@pytest.fixture(scope="module")
def marked(covers):
    return CHANNEL.embed(covers, PAYLOAD.repeat(len(covers), 0), 42.0)


@pytest.fixture(scope="module")
def network_seconds():
    """The weights are random, which does not change the time."""
    network, batch = timm.create_model("convnextv2_tiny").eval(), torch.rand(1, 3, 256, 256)
    with torch.inference_mode():
        return float(np.median(timeit.repeat(lambda: network(batch), number=1, repeat=9)))


@pytest.mark.parametrize(
    ("attack", "target"),
    [("identity", 10), ("rotate_10", 1), ("crop_90", 1), ("perspective_0.5", 1), ("unmarked", 1)],
)
def test_extraction_against_convnext(benchmark, covers, marked, network_seconds, attack, target):
    rng = np.random.default_rng(0)
    images = covers if attack == "unmarked" else [attacks.distortion(attack)(image, rng) for image in marked]
    received = benchmark.pedantic(CHANNEL.extract, (images,), rounds=5, warmup_rounds=1)
    seconds = benchmark.stats["median"] / len(images)
    benchmark.extra_info.update(
        times_faster=network_seconds / seconds,
        target=target,
        milliseconds=1000 * seconds,
        network_milliseconds=1000 * network_seconds,
        mean_cosine=float((received @ PAYLOAD.T).mean()),
    )


def test_embedding(benchmark, covers):
    benchmark.pedantic(CHANNEL.embed, (covers, PAYLOAD.repeat(len(covers), 0), 42.0), rounds=5)
    benchmark.extra_info.update(milliseconds=1000 * benchmark.stats["median"] / len(covers), target=200)


def test_array_memory_for_48_megapixels(benchmark, covers):
    tracemalloc.start()
    photo = cv2.resize(covers[1], (8000, 6000))
    received = benchmark.pedantic(lambda: CHANNEL.extract(CHANNEL.embed([photo], PAYLOAD, 42.0)), rounds=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    benchmark.extra_info.update(peak_gigabytes=peak / 1e9, target=1.5, cosine=float(received[0] @ PAYLOAD[0]))
