"""The lite channel's speed beside ConvNeXt-V2-T, and its memory on a large photo."""

import timeit
import tracemalloc

import cv2
import numpy as np
import pytest
from PIL import Image
from skimage import data

import attacks
import latentseal
from latentseal.watermark.lite.channel import LiteChannel

CHANNEL = LiteChannel()
PAYLOAD = np.random.default_rng(0).standard_normal((1, 256), np.float32)
PAYLOAD /= np.linalg.norm(PAYLOAD)
TEXT = "A brown dog runs along the beach at sunset."
SIZES = {"640x480": (640, 480), "2048x1536": (2048, 1536)}


@pytest.fixture(scope="module")
def covers():
    photos = [data.astronaut(), data.coffee(), data.chelsea(), data.rocket(), np.dstack([data.grass()] * 3)]
    return [cv2.resize(photo, (640, 480), interpolation=cv2.INTER_CUBIC) for photo in photos]


@pytest.fixture(scope="module")
def marked(covers):
    return CHANNEL.embed(covers, PAYLOAD.repeat(len(covers), 0), 42.0)


@pytest.mark.parametrize("attack", ["identity", "rotate_10", "crop_90", "perspective_0.5", "unmarked"])
@pytest.mark.parametrize("size", SIZES)
def test_reading_a_text(benchmark, covers, size, attack):
    rng, options = np.random.default_rng(0), {"key": "key", "method": "latentseal-lite"}
    images = [cv2.resize(cover, SIZES[size], interpolation=cv2.INTER_CUBIC) for cover in covers]
    if attack != "unmarked":
        sealed = [np.asarray(latentseal.embed(Image.fromarray(image), TEXT, **options)) for image in images]
        images = [attacks.distortion(attack)(image, rng) for image in sealed]

    def read():
        return [latentseal.extract(Image.fromarray(image), **options) for image in images]

    texts = [found.text for found in benchmark.pedantic(read, rounds=2, warmup_rounds=1) if found.trusted]
    if attack == "unmarked":
        assert not texts
    elif attack == "identity":
        assert texts == [TEXT] * len(images)
    else:
        assert texts.count(TEXT) >= len(images) - 1
    benchmark.extra_info.update(
        milliseconds=1000 * benchmark.stats["min"] / len(images),
        recovered=f"{texts.count(TEXT)}/{len(images)}",
    )


@pytest.fixture(scope="module")
def network_seconds():
    """The weights are random, which does not change the time."""
    import timm
    import torch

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
    cosine = np.median(received @ PAYLOAD.T)
    assert abs(cosine) < 0.2 if attack == "unmarked" else cosine > 0.9
    seconds = benchmark.stats["median"] / len(images)
    benchmark.extra_info.update(
        times_faster=network_seconds / seconds,
        target=target,
        milliseconds=1000 * seconds,
        network_milliseconds=1000 * network_seconds,
        mean_cosine=float((received @ PAYLOAD.T).mean()),
    )


def test_embedding(benchmark, covers):
    marked = benchmark.pedantic(CHANNEL.embed, (covers, PAYLOAD.repeat(len(covers), 0), 42.0), rounds=5)
    assert [*map(cv2.PSNR, covers, marked)] == pytest.approx([42] * len(covers), abs=0.1)
    assert (CHANNEL.extract(marked) @ PAYLOAD.T).min() > 0.9
    benchmark.extra_info.update(milliseconds=1000 * benchmark.stats["median"] / len(covers), target=200)


def test_array_memory_for_48_megapixels(benchmark, covers):
    tracemalloc.start()
    photo = cv2.resize(covers[1], (8000, 6000))
    received = benchmark.pedantic(lambda: CHANNEL.extract(CHANNEL.embed([photo], PAYLOAD, 42.0)), rounds=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert received[0] @ PAYLOAD[0] > 0.99
    benchmark.extra_info.update(peak_gigabytes=peak / 1e9, target=1.5, cosine=float(received[0] @ PAYLOAD[0]))
