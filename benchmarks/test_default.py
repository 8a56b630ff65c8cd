"""The CPU time of the whole experiment `default`, on one thread a job."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pandas as pd

from latentseal import assets
from latentseal.bench.results.records import failed_jobs

ROOT = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"], "1"
)


def test_default_config(benchmark, tmp_path):
    for name in ("gpt2", "all-minilm-l6-v2"):  # Fetching is part of the install, so it is not timed.
        assets.locate(name)
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--cores", "8", "--quiet", "all"]
    command += ["--config", "experiment=default"]
    options = {"cwd": tmp_path, "env": os.environ | ONE_THREAD, "check": True}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    benchmark.pedantic(subprocess.run, (command,), options, rounds=1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)

    results = tmp_path / "results/default"
    assert (results / "report.html").is_file()
    assert not failed_jobs(results)
    unattacked = pd.read_parquet(results / "samples.parquet").query("attack == 'identity'")
    assert unattacked["method"].nunique() == 3 and unattacked.groupby("method")["exact"].mean().min() > 0.8
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    benchmark.extra_info.update(cpu_seconds=seconds)
