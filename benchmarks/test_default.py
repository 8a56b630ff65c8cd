"""The CPU time of whole experiments, against the release's `default`. This takes most of `make perf`."""

import resource

import pandas as pd
import pytest

from benchmarks.release import ROOT, released_tree, run_in
from latentseal.bench.results.records import failed_jobs

RELEASED_CONFIG = ROOT / "tests/release/v1/configs/default.yaml"


def cpu_seconds(tree, config, folder):
    """From an empty folder. Assets are fetched into the cache beforehand, as part of the install."""
    fetch = "import sys; from latentseal import assets; [assets.locate(name) for name in sys.argv[1:]]"
    run_in(tree, "-c", fetch, "smollm2-135m", "minilm", *["gpt2", "all-minilm-l6-v2"] * (tree == ROOT))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = ["-m", "snakemake", "-s", tree / "Snakefile", "--cores", "8", "--quiet", "all"]
    run_in(tree, *command, "--config", f"experiment={config}", cwd=folder)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert (folder / "results/default/report.html").is_file()
    unattacked = pd.read_parquet(folder / "results/default/samples.parquet").query("attack == 'identity'")
    assert unattacked["method"].nunique() == 3 and unattacked.groupby("method")["exact"].mean().min() > 0.8
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return cpu_seconds(released_tree(), RELEASED_CONFIG, tmp_path_factory.mktemp("released"))


@pytest.mark.parametrize(
    ("config", "target"),
    [(RELEASED_CONFIG, 0.5), (ROOT / "config/default.yaml", 1)],
    ids=["released", "today"],
)
def test_default_config(benchmark, released, tmp_path, config, target):
    seconds = benchmark.pedantic(cpu_seconds, (ROOT, config, tmp_path), rounds=1)
    assert not failed_jobs(tmp_path / "results/default")
    benchmark.extra_info.update(
        cpu_seconds=seconds,
        released_cpu_seconds=released,
        share=seconds / released,
        target=f"at most {target}",
    )
