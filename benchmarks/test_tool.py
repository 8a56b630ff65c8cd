"""How long sealing and reading take, and the memory that a 48-megapixel photo needs."""

import os
import statistics
import subprocess
import sys
import timeit

import pytest
from PIL import Image
from skimage import data

import latentseal

KEY, TEXT = (
    "a key for timing",
    "A cup of coffee stands on a red saucer, with a spoon beside it, on a wooden table.",
)
COMMAND = [sys.executable, "-m", "latentseal"]
# A child's peak memory starts from its parent's, so a small process stands between pytest and the command.
PEAK_OF_COMMAND = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


@pytest.fixture(scope="module")
def photo():
    return Image.fromarray(data.coffee()).resize((640, 480))


def run(*arguments):
    environment = {**os.environ, "LATENTSEAL_KEY": KEY}
    return subprocess.run(arguments, env=environment, check=True, capture_output=True, text=True).stdout


def measure(benchmark, target_seconds, rounds, function):
    result = benchmark.pedantic(function, rounds=rounds, warmup_rounds=1)
    benchmark.extra_info.update(seconds=benchmark.stats["median"], target=target_seconds)
    return result


def test_warm_embed(benchmark, photo):
    marked = measure(benchmark, 0.3, 9, lambda: latentseal.embed(photo, TEXT, key=KEY))
    assert latentseal.extract(marked, key=KEY).text == TEXT


def test_the_cost_of_foretelling_a_lost_mark(benchmark, photo, monkeypatch):
    def seal():
        return latentseal.embed(photo, TEXT, key=KEY)

    assert not benchmark.pedantic(seal, rounds=9, warmup_rounds=1).fragile
    ratios = []
    for _ in range(25):  # In turns, since a machine's speed drifts by more than this cost.
        whole = timeit.timeit(seal, number=1)
        with monkeypatch.context() as patch:
            patch.setattr("latentseal.api.fragility", lambda *_: None)
            ratios.append(whole / timeit.timeit(seal, number=1))
    benchmark.extra_info.update(times_as_long=statistics.median(ratios), target="at most 1.25")


def test_reading_a_jpeg_against_a_png(benchmark, photo, tmp_path):
    photo.save(tmp_path / "in.jpg", quality=75)
    files = [tmp_path / "sealed.jpg", tmp_path / "sealed.png"]
    for file in files:
        latentseal.embed_file(tmp_path / "in.jpg", file, TEXT, key=KEY)
    assert benchmark.pedantic(latentseal.extract, files[:1], {"key": KEY}, rounds=9).text == TEXT
    png = min(timeit.repeat(lambda: latentseal.extract(files[1], key=KEY), number=1, repeat=9))
    benchmark.extra_info.update(times_as_long=benchmark.stats["min"] / png, target="at most 2")


def test_warm_read(benchmark, photo):
    marked = latentseal.embed(photo, TEXT, key=KEY)
    assert measure(benchmark, 0.1, 9, lambda: latentseal.extract(marked, key=KEY)).text == TEXT


def test_cold_extract(benchmark, photo, tmp_path):
    latentseal.embed_file(photo, tmp_path / "marked.png", TEXT, key=KEY)
    assert measure(benchmark, 6, 3, lambda: run(*COMMAND, "extract", tmp_path / "marked.png")) == f"{TEXT}\n"


def test_help(benchmark):
    assert "embed" in measure(benchmark, 0.5, 5, lambda: run(*COMMAND, "--help"))


def test_memory_for_48_megapixels(benchmark, photo, tmp_path):
    exif = Image.Exif()
    exif[274] = 6  # turning it upright takes one more copy
    photo.resize((8000, 6000)).save(tmp_path / "large.jpg", exif=exif)
    embed = [*COMMAND, "embed", tmp_path / "large.jpg", tmp_path / "marked.jpg", "--text", TEXT, "--force"]
    peak = benchmark.pedantic(run, (sys.executable, "-c", PEAK_OF_COMMAND, *embed), rounds=1)
    assert latentseal.extract(tmp_path / "marked.jpg", key=KEY).text == TEXT
    benchmark.extra_info.update(peak_gigabytes=int(peak) / 1e9, target=2)
