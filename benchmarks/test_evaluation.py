"""How the workflow's time and memory grow from encoding to samples, with ten times the pairs."""

import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import psutil

from attacks import SUITES
from latentseal.bench.results.layout import workflow_root

# One round of the default covers, so that both runs meet the same photos equally often.
PAIRS = 35


def evaluate(folder, pairs):
    """Seconds, and the peak memory of the largest job in bytes."""
    config = (
        f"{{pairs: {pairs}, derived_pairs: {pairs // PAIRS}, methods: [latentseal-lite], attacks: [paper]}}"
    )
    (folder / "growth.yaml").write_text(config)
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        workflow_root() / "Snakefile",
        "--cores",
        "8",
        "--quiet",
        "all",
    ]
    command += ["--config", "experiment=growth.yaml", "--"]
    subprocess.run(
        [*command, "results/growth/pairs/wikipedia.parquet", "results/growth/assets/minilm.json"],
        cwd=folder,
        check=True,
    )
    start = time.perf_counter()
    run = psutil.Popen([*command, "results/growth/samples.parquet"], cwd=folder)
    # Sampled, since the kernel's own high-water mark starts from that of this process.
    peak = 0
    while run.poll() is None:
        with suppress(psutil.Error):
            peak = max([peak, *(job.memory_info().rss for job in run.children(recursive=True))])
        time.sleep(0.1)
    assert run.returncode == 0
    return time.perf_counter() - start, peak


def test_ten_times_the_pairs(benchmark, tmp_path):
    seconds, memory = evaluate(tmp_path, PAIRS)
    more_seconds, more_memory = benchmark.pedantic(evaluate, (tmp_path, 10 * PAIRS), rounds=1)
    trials = pd.read_parquet(tmp_path / "results/growth/samples.parquet")
    trials = trials.query("corpus == 'wikipedia' and suite == 'paper'")
    assert trials.groupby("attack", observed=True).size().tolist() == [10 * PAIRS] * len(SUITES["paper"])
    assert trials.query("attack == 'identity'")["exact"].mean() > 0.9
    benchmark.extra_info.update(
        time_ratio=more_seconds / seconds,
        memory_ratio=more_memory / memory,
        target="at most 11 and 1.3",
        seconds=more_seconds,
        peak_gigabytes=more_memory / 1e9,
    )
