"""`evaluate` and `latentseal bench` against a bare loop, for the manual's NumPy watermark on 100 photos."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import attacks
from latentseal.bench import evaluate, load
from latentseal.metrics import Scorer
from latentseal.watermark.strength import match_psnr

ATTACKS = [
    *("jpeg_80", "jpeg_50", "crop_90", "rotate_10", "noise_10", "blur_5"),
    *("brightness_1.5", "contrast_1.5", "saturation_1.5", "hflip"),
]
GUIDE = (Path(__file__).parents[1] / "docs/extending.md").read_text()
SOURCE = re.search(r"`plugins/spread.py`:\n\n```python\n(.*?)```", GUIDE, re.S)[1]


def bare_loop(channel, photos):
    """Each attack's bit accuracy, and the seconds that went to image quality and the unmarked control."""
    rng, scorer, right, beside = np.random.default_rng(0), Scorer(), [], 0
    for photo in photos:
        cover, bits = np.array(Image.open(photo).convert("RGB")), rng.choice([-1.0, 1.0], (1, 256))
        marked = match_psnr(cover, channel.embed([cover], bits, 42)[0], 42)
        readings = [
            channel.extract([attacks.distortion(name)(marked, rng)]) for name in ["identity", *ATTACKS]
        ]
        right.append([np.mean((soft > 0) == (bits > 0)) for soft in readings])
        start = time.perf_counter()
        scorer.score(cover, marked, ["psnr", "ssim"])
        channel.extract([cover])
        beside += time.perf_counter() - start
    return np.mean(right, axis=0), beside


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def test_evaluate_and_bench_against_a_bare_loop(benchmark, tmp_path):
    if not (data := os.environ.get("LATENTSEAL_TEST_DATA")):
        pytest.skip("LATENTSEAL_TEST_DATA is not set")
    photos = sorted(Path(data, "coco/val2017").absolute().glob("*.jpg"))[:100]
    (tmp_path / "plugins").mkdir()
    (tmp_path / "plugins/spread.py").write_text(SOURCE)
    (tmp_path / "plugins/spread.yaml").write_text(
        'payload: {kind: bits, size: 256}\ncodec: null\nchannel: {class: "spread:Spread"}'
    )
    (tmp_path / "speed.yaml").write_text(
        f"covers: {{test: {{sources: {[*map(str, photos)]}}}}}\nmethods: [spread]\npairs: 100\n"
        f"attacks: {ATTACKS}\n"
        "visibility: {metrics: []}"
    )
    exec(SOURCE, module := {})
    channel = module["Spread"]()

    def bench(cores):
        command = [sys.executable, "-m", "latentseal", "bench", "--experiment=speed.yaml", f"--cores={cores}"]
        subprocess.run([*command, f"--results=on-{cores}"], cwd=tmp_path, check=True, capture_output=True)
        return load(tmp_path / f"on-{cores}")

    (expected, beside), loop = timed(lambda: bare_loop(channel, photos))
    works = {
        "evaluate": lambda: benchmark.pedantic(evaluate, (channel, photos, None, ATTACKS), rounds=1),
        "bench_on_1_core": lambda: bench(1),
        "bench_on_2_cores": lambda: bench(2),
    }
    benchmark.extra_info.update(loop_seconds=loop, of_which_quality_and_control=beside)
    for name, work in works.items():
        run, seconds = timed(work)
        found = run.trials.groupby("attack")["bit_accuracy"].mean()[["identity", *ATTACKS]]
        assert found.to_numpy() == pytest.approx(expected, abs=0.02)  # The payloads are other draws.
        benchmark.extra_info[f"{name}_ratio"] = seconds / loop
    benchmark.extra_info["target"] = "at most 1.3 for evaluate, and 2 for bench"
