"""A metric is one class and one card, and `evaluate` gives the rows that the workflow gives."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from latentseal import LatentSealWarning
from latentseal.bench import evaluate, load
from latentseal.bench.report.publish import write_public_rows
from latentseal.cli import main
from tests.workflow.conftest import TINY, Folder

pytestmark = pytest.mark.slow

CARDS = {
    "mistakes": 'metric: {class: "own_metrics:Mistakes", kind: text, higher_is_better: false, '
    "range: [0, .inf]}",
    "squared": 'metric: {class: "own_metrics:Squared", kind: image, higher_is_better: false}',
    "wrong_bits": 'metric: {class: "own_metrics:WrongBits", kind: bits, higher_is_better: false}',
    "picky": 'metric: {class: "own_metrics:Picky", kind: text, higher_is_better: true, range: [0, 1]}',
    "crashes": 'metric: {class: "own_metrics:Crashes", kind: text, higher_is_better: true}',
    "whole": 'method: {class: "toy_method:Whole"}',
    "bare": "payload: {kind: bits, size: 64}\ncodec: null\n"
    'channel: {class: "toy_method:Signs", args: {bits: 64}}',
}
METRICS = ["mistakes", "squared", "wrong_bits", "picky"]
CONFIG = {
    "seed": 3,
    "max_tokens": 60,
    "payloads": {},
    "corpora": {"notes": {"source": "notes.txt", "test_only": True}},
}
ROWS = "results/tiny/provenance.json"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run to which the metrics were added afterwards."""
    folder = Folder(tmp_path_factory.mktemp("metrics")).furnish()
    for name, card in CARDS.items():
        (folder.path / f"plugins/{name}.yaml").write_text(card)
    (folder.path / "notes.txt").write_text("\n".join(f"dog number {number}" for number in range(3, 9)))
    folder.configure(**CONFIG)
    folder.run(ROWS)
    folder.before = pd.read_parquet(folder.results / "samples.parquet")
    folder.configure(**CONFIG, metrics=[*METRICS, "crashes"])
    folder.ran = folder.stages_run_by("tables/metrics", succeeds=False)  # since `crashes` does
    return folder


@pytest.fixture
def inside(run, monkeypatch):
    monkeypatch.chdir(run.path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_adding_metrics_measures_nothing_else_again(run):
    assert run.ran == {"fingerprint", "metric", "score_payloads", "samples", "payloads", "provenance", "draw"}
    pd.testing.assert_frame_equal(pd.read_parquet(run.results / "samples.parquet")[[*run.before]], run.before)


def test_each_kind_of_metric_has_its_column(run):
    rows = load(run.results).trials
    texts, bits = rows[rows["method"] != "bare"], rows[rows["method"] == "bare"]
    assert set(texts["exact"]) == {True, False}
    assert ((texts["mistakes"] == 0) == texts["exact"]).all()
    assert np.allclose(10 * np.log10(255**2 / rows["squared"]), rows["psnr"])
    assert (bits["wrong_bits"] == 64 * (1 - bits["bit_accuracy"])).all()
    table = pd.read_csv(run.results / "tables/metrics.csv").set_index(["metric", "suite", "method"])
    attacked = texts[(texts["method"] == "toy") & (texts["attack"] != "identity")]
    mean, low, high = table.loc[("mistakes", "custom", "toy"), ["mean", "mean_low", "mean_high"]]
    assert low < mean == pytest.approx(attacked["mistakes"].mean()) and mean < high
    assert {("squared", "marked images", "bare"), ("wrong_bits", "custom", "bare")} <= set(table.index)


def test_a_metric_that_fails_is_named_and_spoils_nothing_else(run, tmp_path):
    rows = pd.read_parquet(run.results / "samples.parquet")
    assert (rows["picky"].notna() == (rows["exact"] & ~rows["message"].str.contains("7"))).all()
    assert rows["crashes"].isna().all() and rows["failure"].isna().all()
    assert f"The metric picky gave no number for {rows['picky'].isna().sum()} trials" in run.output
    assert "ValueError: private words" in run.output and "It returned NaN" in run.output
    assert "The results lack the metric crashes" in run.output
    write_public_rows(run.results, tmp_path)
    assert "The metric picky" in (told := " ".join(load(tmp_path).warnings)) and "private" not in told


@pytest.mark.usefixtures("inside")
def test_evaluate_gives_the_workflows_rows_and_tables(run):
    with pytest.warns(LatentSealWarning, match="The metric picky"):
        ours = evaluate(
            ["toy", "bare", "whole"],
            "photos",
            {"notes": "notes.txt"},
            TINY["attacks"],
            metrics=METRICS,
            seed=3,
        )
    theirs = load(run.results)
    for name in ("trials", "controls", "payloads"):
        mine, other = getattr(ours, name), getattr(theirs, name)
        assert len(mine)
        # Only `evaluate` scores the image quality of a text method's random payloads with the added metric.
        compared = mine.columns.drop("squared") if name == "payloads" else mine.columns
        assert set(other) - set(mine) <= {"crashes"}
        pd.testing.assert_frame_equal(mine[compared], other[compared], check_exact=True)
    for name in ("headline", "wilcoxon", "bit_accuracy", "detection"):
        pd.testing.assert_frame_equal(ours.table(name), theirs.table(name))


@pytest.mark.usefixtures("inside")
def test_images_that_were_attacked_elsewhere_get_the_metrics_too(run, tmp_path):
    shutil.copytree(run.results, results := tmp_path / "results")
    claim = results / "experiment.json"
    claim.write_text(claim.read_text().replace('"crashes"', '"mistakes"'))
    assert main(["export", str(results), "--out", str(tmp_path / "sent"), "--pairs", "2"]) == 0
    assert (
        main(
            ["score", str(tmp_path / "sent"), str(tmp_path / "sent/images"), "--out", str(tmp_path / "back")]
        )
        == 0
    )
    rows = load(tmp_path / "back").trials
    assert rows["squared"].notna().all()
    assert (rows["mistakes"].notna() != rows["wrong_bits"].notna()).all()
