"""A pilot of a toy experiment whose times are known."""

import json

import pandas as pd
import pytest

from latentseal.bench.cluster.jobs import without_shard
from latentseal.bench.cluster.projection import build_projection
from latentseal.bench.results.records import read_records
from latentseal.support.forks import VARIABLE

pytestmark = pytest.mark.slow

WARM_UP, EACH = 1.5, 0.05  # as in plugins/slow.py
TABLE = "results/trial/tables/projection.csv"


def configure(folder, model="none", **full):
    card = folder.path / "plugins/toy.yaml"
    channel = f'slow:Channel", args: {{model: "{model}"}}'
    card.write_text(card.read_text().replace('toy_method:Signs", args: {bits: 256}', channel))
    folder.configure(pairs=60, shards=2, **full)
    few_steps = {"*": {"settings": {"training": {"steps": 20}}}}
    pilot = {"pilot_of": "tiny.yaml", "pairs": 2, "shards": 1, "models": few_steps}
    (folder.path / "trial.yaml").write_text(json.dumps(pilot))


def test_it_tells_start_up_from_work(folder, monkeypatch):
    configure(folder)
    folder.run("all", "--until", "read_covers", experiment="trial.yaml")
    monkeypatch.chdir(folder.path)
    build_projection("results/trial")
    reading = pd.read_csv(TABLE).set_index("rule").loc["read_covers"]
    assert (reading["jobs"], reading["basis"]) == (2, "30 pairs from 2")
    assert reading["startup_seconds"] > WARM_UP / 2
    assert reading["work_seconds"] >= 30 * EACH


@pytest.mark.full
def test_it_shows_no_results_and_its_projection_is_near_what_the_full_run_takes(folder):
    folder.environment[VARIABLE] = "0"  # as on a cluster: a fork would hold other jobs' libraries
    settings = {"training": {"steps": 600, "batch_size": 4}}
    configure(
        folder,
        "model:line",
        models={"line": {"recipe": "plugins.slow_training:Training", "settings": settings}},
    )
    pilot = folder.bench("--experiment", "trial.yaml")
    assert "A projection of tiny" in pilot.stdout, pilot.stderr
    assert "Exact match" not in pilot.stdout
    report = (folder.path / "results/trial/report.html").read_text()
    assert 0 < report.index("This is a pilot") < report.index("Projected time and memory of tiny")

    folder.run("results/tiny/samples.parquet")
    ledger = pd.DataFrame(
        [
            (entry.stage, without_shard(entry.stage, entry.name), entry.seconds, entry.peak_memory_gb)
            for entry in read_records(folder.results)
        ],
        columns=["rule", "job", "took", "held"],
    )
    table = pd.read_csv(folder.path / TABLE).fillna({"job": ""}).eval("projected = 60 * minutes")
    assert table["warning"].isna().all()
    both = table.join(ledger.groupby(["rule", "job"]).mean(), on=["rule", "job"], how="inner")
    print(both[["rule", "basis", "projected", "took", "memory_gb", "held"]].to_string())
    long = both[both["rule"].isin(["train", "transmit"])]
    assert len(long) == 2
    assert (long["projected"] / long["took"]).between(0.67, 1.5).all()
    assert (both["memory_gb"] / both["held"]).between(0.8, 1.25).all()
