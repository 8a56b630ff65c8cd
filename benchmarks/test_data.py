"""How packing and novelty grow with the corpus. LATENTSEAL_PACK_SIZES lists other numbers of messages."""

import json
import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from latentseal import assets
from latentseal.messages import read_texts

SIZES = [int(size) for size in os.environ.get("LATENTSEAL_PACK_SIZES", "100000,1000000").split(",")]
PIXMO_CAP_SAMPLES = 3_971_255 + 44_125 + 397_126
SAMPLES_PER_CAPTION = 6

# A process of its own reads its peak from /proc, as getrusage would include the parent's.
JOB = """
import re, sys, time
from pathlib import Path
from latentseal.bench.data.corpora import split_corpus
from latentseal.bench.data.settings import CorpusSettings

source, tokenizer, out = sys.argv[1:]
settings = CorpusSettings(source=source, sampling="pack", validation_fraction=0.01, test_fraction=0.09)
start = time.process_time()
split_corpus(settings, Path(tokenizer), 30, 0, Path(out))
print(time.process_time() - start, re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


def write_captions(folder, count, words):
    """Random sentences of Wikipedia's words: nearly every 4-gram is new, which is the costly case."""
    rng = np.random.default_rng(0)

    def sentence():
        return " ".join(["The", *words[rng.integers(len(words), size=rng.integers(8, 24))]]) + "."

    columns = {
        "image_url": [f"https://example.invalid/{number:076d}" for number in range(count)],
        "caption": [" ".join(sentence() for _ in range(SAMPLES_PER_CAPTION)) for _ in range(count)],
    }
    folder.mkdir()
    pq.write_table(pa.table(columns), folder / "train-00000-of-00001.parquet")


def measure(source, tokenizer):
    out = source / "corpus"
    done = subprocess.run(
        [sys.executable, "-c", JOB, source, tokenizer, out], stdout=subprocess.PIPE, check=True
    )
    seconds, kibibytes = map(float, done.stdout.split())
    splits = json.loads((out / "stats.json").read_text())["splits"]
    samples = sum(splits[name]["samples"] for name in ("train", "validation", "test"))
    return {"samples": samples, "cpu_seconds": round(seconds, 1), "peak_gb": round(kibibytes * 1024 / 1e9, 3)}


def test_packing_and_novelty_growth(benchmark, tmp_path):
    tokenizer = assets.locate("smollm2-135m")
    text = " ".join(read_texts(assets.locate("wikipedia-openings")))
    words = np.array([word for word in text.split() if not word.endswith(".")], dtype=object)
    for size in SIZES:
        write_captions(tmp_path / str(size), size // SAMPLES_PER_CAPTION, words)

    runs = benchmark.pedantic(lambda: [measure(tmp_path / str(size), tokenizer) for size in SIZES], rounds=1)

    small, large = runs[-2:]
    further = (PIXMO_CAP_SAMPLES - large["samples"]) / (large["samples"] - small["samples"])
    projected = {
        name: round(large[name] + further * (large[name] - small[name]), 1)
        for name in ("cpu_seconds", "peak_gb")
    }
    benchmark.extra_info.update(runs=runs, extrapolated_to_pixmo_cap=projected, target="peak_gb under 8")
    assert all(0.8 < run["samples"] / size < 1.25 for run, size in zip(runs, SIZES, strict=True))
