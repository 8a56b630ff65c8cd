"""The built-in experiments."""

import json
import os
import re

import pandas as pd
import pytest

from latentseal.bench.catalog import CATALOG
from latentseal.bench.results.records import failed_jobs
from tests.gpu import simulated
from tests.workflow.conftest import ROOT

pytestmark = pytest.mark.slow


def stages(output):
    return set(re.findall(r"^(?:local)?rule (\S+):", output, re.MULTILINE))


@pytest.mark.parametrize("experiment", ["default", "coco-cpu", "pretrained", "released"])
def test_plans_offline(empty_folder, experiment):
    assert {"fetch", "train", "transmit", "report"} <= stages(
        empty_folder.run("-n", "all", experiment=experiment)
    )


def test_offline_the_run_stops_at_once_and_names_what_is_missing(empty_folder):
    empty_folder.environment |= {"LATENTSEAL_CACHE": str(empty_folder.path / "cache"), "LATENTSEAL_DATA": ""}
    output = empty_folder.run("all", experiment="released", succeeds=False)
    for words in ("pixmo-cap", "videoseal-1.0", "latseal-release", "LATENTSEAL_DATA"):
        assert words in output
    assert not stages(output)


@pytest.mark.full
@pytest.mark.parametrize(
    "options",
    [
        pytest.param(["attacks=[identity,rotate_5,blur_5,jpeg_60,edits,editors]"], id="few attacks"),
        pytest.param([], id="whole"),
    ],
)
def test_smoke_runs_every_rule_of_the_paper(empty_folder, options):
    papers = stages(empty_folder.run("-n", "all", experiment="paper"))
    assert {"fetch", "train", "transmit", "score_payloads", "report"} <= papers
    assert papers <= stages(empty_folder.run("all", experiment="smoke", options=options))

    results = empty_folder.path / "results/smoke"
    assert not failed_jobs(results)
    assert pd.read_parquet(results / "samples.parquet")["failure"].isna().all()
    for group in CATALOG:
        for table in group.tables:
            assert len(pd.read_csv(results / f"tables/{table}.csv")), table
    report = (results / "report.html").read_text()
    assert 0 < report.index("mean nothing") < report.index("<table")
    assert not {"reproduced", "not reproduced"} & set(
        pd.read_csv(results / "tables/scorecard.csv")["verdict"]
    )
    provenance = json.loads((results / "provenance.json").read_bytes())
    assert all(card["stands_in_for"] for card in (provenance["methods"] | provenance["attacks"]).values())
    assert "mean nothing" in empty_folder.run(
        "reference", experiment="smoke", options=options, succeeds=False
    )


@pytest.mark.full
def test_a_miniature_main_finishes_on_the_simulated_gpu(empty_folder):
    """Without the authors' TorchScript files, which that device cannot run."""
    paths = os.pathsep.join(map(str, [ROOT / "tests/workflow/simulated_gpu", ROOT]))
    empty_folder.environment |= {"PYTHONPATH": paths, "HF_HUB_OFFLINE": "1", "LATENTSEAL_FORKS": "0"}
    config = "extends: smoke\nmain: {skip: [mini-latentseal-released, mini-videoseal-llmzip-ecc]}\n"
    (empty_folder.path / "miniature.yaml").write_text(config)
    empty_folder.run("main", experiment="miniature.yaml")

    results = empty_folder.path / "results/miniature"
    assert not failed_jobs(results)
    devices = [json.loads(file.read_text())["device"] for file in results.glob("models/*/training.json")]
    assert devices == 7 * [simulated.NAME]
    samples = pd.read_parquet(results / "main/samples.parquet")
    assert set(samples["method"]) == {"mini-latentseal", "mini-videoseal-llmzip"}
    assert samples["failure"].isna().all() and samples["sbert"].notna().all()
    assert len(pd.read_csv(results / "main/tables/robustness.csv"))
