"""`latentseal report` and the published folder's size, on made-up rows as many as `coco-cpu`'s."""

import os
import resource
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from attacks import SUITES
from benchmarks.test_default import ONE_THREAD, ROOT
from latentseal.bench.report.publish import MOST_BYTES, publish_results
from latentseal.bench.stats.payloads import null_counts
from tests.latentseal.bench.drawing.conftest import make_samples, make_variants, write_run

METHODS = ("latentseal-lite", "llmzip-lite", "llmzip-ecc-lite", "dwt-dct-svd-llmzip")
CORPORA = ("coco", "wikitext", "dense-captions")


def write_large_run(results):
    """Every score is random to its last bit, so these rows compress worse than measured ones."""
    rng = np.random.default_rng(0)
    suites = {name: list(SUITES[name]) for name in ("paper", "extra", "web", "hard", "edits")}
    suites["controls"] = ["unmarked", "wrong_key"]
    samples = pd.concat(
        [
            make_samples(METHODS, CORPORA, suites, covers=200, pairs=250),
            make_samples(METHODS, [f"{name}-C" for name in CORPORA], suites, covers=50, pairs=65),
        ],
        ignore_index=True,
    )
    samples["attack_psnr"] += rng.normal(size=len(samples))
    settings = [(41.0, None), (42.0, None), (43.0, None), (38.0, None), (45.0, None), (42.0, 256)]
    variants = make_variants(
        settings, methods=METHODS, suites={"paper": suites["paper"]}, covers=50, pairs=50
    )
    config = {"corpora": {"coco": {"source": "asset:coco-captions"}}, "covers": {"test": {"sources": []}}}
    write_run(results, samples, variants, config=config, channels={name: [name] for name in METHODS})

    few = samples[(samples["corpus"] == "coco") & (samples["sample"].astype(int) < 50)]
    payloads = few.rename(columns={"method": "channel"}).drop(columns=["message", "decoded"])
    payloads = payloads.assign(kind="bits", size=256, bit_accuracy=0.5 + few["cosine"] / 2)
    payloads.assign(lpips=0.01, cvvdp=9.9, ssimulacra2=80.0).to_parquet(results / "payloads.parquet")
    nulls = null_counts(rng.normal(size=256), "bits", rng)
    nulls.merge(payloads[["channel", "cover"]].drop_duplicates(), how="cross").to_parquet(
        results / "payload_nulls.parquet"
    )
    # The other studies have few rows in any run; the release's test record has most of them.
    with zipfile.ZipFile(ROOT / "tests/release/v1/results.zip") as record:
        for name in record.namelist():
            if "/studies/" in name and "variants" not in name:
                (results / "studies" / name.rpartition("/")[2]).write_bytes(record.read(name))
    return results


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_large_run(tmp_path_factory.mktemp("large"))


def test_report(benchmark, results, tmp_path):
    command = [sys.executable, "-m", "latentseal", "report", results, "--out", tmp_path]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    benchmark.pedantic(subprocess.run, (command,), {"env": os.environ | ONE_THREAD, "check": True}, rounds=1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    keys = ["corpus", "attack", "method"]
    shown = pd.read_csv(tmp_path / "tables/robustness.csv").set_index(keys)["exact"]
    means = 100 * pd.read_parquet(results / "samples.parquet").groupby(keys)["exact"].mean()
    assert len(shown) > 100 and shown.to_numpy() == pytest.approx(means[shown.index].to_numpy(float))
    benchmark.extra_info.update(
        rows=len(pd.read_parquet(results / "samples.parquet", columns=["exact"])),
        tables=len([*tmp_path.glob("tables/*.csv")]),
        figures=len([*tmp_path.glob("figures/*.pdf")]),
        cpu_seconds=after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
        target="under 60 s",
    )


def test_published_size(benchmark, results, tmp_path):
    benchmark.pedantic(publish_results, (results, tmp_path), rounds=1)
    given, kept = (pd.read_parquet(folder / "samples.parquet") for folder in (results, tmp_path))
    assert "message" not in kept and np.array_equal(kept["bleu4"], given["bleu4"], equal_nan=True)
    sizes = {kind: sum(file.stat().st_size for file in tmp_path.rglob(kind)) for kind in ("*.*", "*.parquet")}
    benchmark.extra_info.update(
        megabytes=sizes["*.*"] / 1e6,
        of_which_rows=sizes["*.parquet"] / 1e6,
        target=f"under {MOST_BYTES / 1e6:g}",
    )
