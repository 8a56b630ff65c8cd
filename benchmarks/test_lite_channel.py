"""The lite channel's speed beside the release and beside ConvNeXt-V2-T, and its memory on a large photo."""

import json
import timeit
import tracemalloc

import cv2
import numpy as np
import pytest
from PIL import Image
from skimage import data

import attacks
from benchmarks.release import released_tree, run_in, side_by_side
from latentseal.watermark.lite.channel import LiteChannel

CHANNEL = LiteChannel()
PAYLOAD = np.random.default_rng(0).standard_normal((1, 256), np.float32)
PAYLOAD /= np.linalg.norm(PAYLOAD)
TEXT = "A brown dog runs along the beach at sunset."
SIZES = {"640x480": (640, 480), "2048x1536": (2048, 1536)}
TURNS = 2  # each side's fastest turn counts, since a busy machine stretches CPU time too

SEAL = """
import sys, latentseal
for path in sys.argv[2:]:
    latentseal.embed(path, sys.argv[1], key="key").save(path)
"""
READ = """
import json, sys, time, numpy, latentseal
from PIL import Image
from latentseal.watermark.lite.channel import LiteChannel

def timed(read, source):
    start = time.process_time()
    return read(source), time.process_time() - start

def extract(image):
    found = latentseal.extract(image, key="key")
    return found.trusted and found.text == sys.argv[1]

images = [Image.open(path).convert("RGB") for path in sys.argv[2:]]
extract(images[0])
recovered, whole = zip(*(timed(extract, image) for image in images))
channel = [timed(LiteChannel().extract, [numpy.asarray(image)])[1] for image in images]
print(json.dumps({"recovered": recovered, "extract": whole, "channel": channel}))
"""
USE = """
import json, sys, time, latentseal
from PIL import Image

def timed(work, images):
    work(images[0])
    start = time.process_time()
    return [*map(work, images)], 1000 * (time.process_time() - start) / len(images)

def extract(image):
    return latentseal.extract(image, key="key")

covers = [Image.open(path).convert("RGB") for path in sys.argv[2:]]
sealed, sealing = timed(lambda cover: latentseal.embed(cover, sys.argv[1], key="key"), covers)
(found, unmoved), (invented, unmarked) = (timed(extract, images) for images in (sealed, covers))
texts = [each.text if each.trusted else None for each in found + invented]
print(json.dumps({"sealing": sealing, "unmoved": unmoved, "unmarked": unmarked, "texts": texts}))
"""


@pytest.fixture(scope="module")
def covers():
    photos = [data.astronaut(), data.coffee(), data.chelsea(), data.rocket(), np.dstack([data.grass()] * 3)]
    return [cv2.resize(photo, (640, 480), interpolation=cv2.INTER_CUBIC) for photo in photos]


@pytest.fixture(scope="module")
def marked(covers):
    return CHANNEL.embed(covers, PAYLOAD.repeat(len(covers), 0), 42.0)


@pytest.fixture(scope="module", params=SIZES)
def sealed(request, covers, tmp_path_factory):
    """The covers as the release seals them."""
    folder = tmp_path_factory.mktemp("sealed")
    paths = [folder / f"{number}.bmp" for number in range(len(covers))]
    for cover, path in zip(covers, paths, strict=True):
        Image.fromarray(cv2.resize(cover, SIZES[request.param], interpolation=cv2.INTER_CUBIC)).save(path)
    run_in(released_tree(), "-c", SEAL, TEXT, *paths)
    return [np.asarray(Image.open(path)) for path in paths]


@pytest.mark.parametrize("attack", ["rotate_10", "crop_90", "perspective_0.5"])
def test_reading_against_the_release(benchmark, sealed, tmp_path, attack):
    """Both sides read the very same images, with the channel alone and through `latentseal.extract`."""
    rng = np.random.default_rng(0)
    paths = [tmp_path / f"{number}.bmp" for number in range(len(sealed))]
    for image, path in zip(sealed, paths, strict=True):
        Image.fromarray(attacks.distortion(attack)(image, rng)).save(path)
    turns = benchmark.pedantic(lambda: [side_by_side("-c", READ, TEXT, *paths) for _ in range(TURNS)])
    release, checkout = ([json.loads(output) for output in side] for side in zip(*turns, strict=True))
    for part in ("channel", "extract"):
        before, now = (1000 * np.min([turn[part] for turn in side], 0).mean() for side in (release, checkout))
        benchmark.extra_info.update(
            {f"{part}_times_faster": before / now, f"{part}_ms": now, f"release_{part}_ms": before}
        )
    # A photo that neither side can read measures giving up, and decoding noise.
    readable = np.array(release[0]["recovered"])
    assert sum(checkout[0]["recovered"]) >= readable.sum() >= len(paths) - 1
    before, now = (np.min([turn["extract"] for turn in side], 0) @ readable for side in (release, checkout))
    benchmark.extra_info.update(
        extract_times_faster_where_readable=before / now,
        target=2,
        recovered=f"{sum(checkout[0]['recovered'])}/{len(paths)}",
        release_recovered=f"{sum(release[0]['recovered'])}/{len(paths)}",
    )


@pytest.mark.parametrize("size", SIZES)
def test_default_use_against_the_release(benchmark, covers, tmp_path, size):
    """Each side seals at its own default strength, and reads its own marks."""
    paths = [tmp_path / f"{number}.bmp" for number in range(len(covers))]
    for cover, path in zip(covers, paths, strict=True):
        Image.fromarray(cv2.resize(cover, SIZES[size], interpolation=cv2.INTER_CUBIC)).save(path)
    turns = benchmark.pedantic(lambda: [side_by_side("-c", USE, TEXT, *paths) for _ in range(TURNS)])
    for output in turns[0]:
        assert json.loads(output)["texts"] == [TEXT] * len(paths) + [None] * len(paths)
    for part, target in {"sealing": 2, "unmoved": 1.5, "unmarked": 1.5}.items():
        before, now = (min(json.loads(output)[part] for output in side) for side in zip(*turns, strict=True))
        benchmark.extra_info[part] = f"{now:.0f} ms, {now / before:.2f} of the release's (at most {target})"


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
