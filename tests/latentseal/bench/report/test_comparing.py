import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, ttest_1samp

from latentseal.bench.report.compare import compare_runs
from latentseal.bench.report.publish import write_public_rows
from latentseal.cli import main
from latentseal.errors import LatentSealError

PAIRS = 40


@pytest.fixture
def run(tmp_path):
    """Writes a run whose pairs `right` are recovered. Every run has the same sample and file names."""

    def write(name, right, first_photo=0, first_message=0, method="m", **config):
        numbers = pd.Series(range(PAIRS))
        covers = pd.DataFrame({"cover": numbers.astype(str), "sha256": (numbers + first_photo).astype(str)})
        rows = covers[["cover"]].assign(
            sample=covers["cover"], message=(numbers + first_message).astype(str), exact=numbers.isin(right)
        )
        rows = rows.assign(method=method, corpus="c", attack="blur", suite="s", bleu4=100.0 * rows["exact"])
        (tmp_path / name / "covers").mkdir(parents=True)
        covers.to_parquet(tmp_path / name / "covers/test.parquet")
        rows.to_parquet(tmp_path / name / "samples.parquet")
        (tmp_path / name / "provenance.json").write_text(json.dumps({"config": {"seed": 0} | config}))
        return tmp_path / name

    return write


def compared(*folders, **options):
    comparison = compare_runs(folders, by_attack=False, **options)
    tables = {table.name: table.data for table in comparison.tables}
    if "differences" in tables:
        tables["differences"] = tables["differences"].query("metric == 'exact'").to_dict("records")
    return tables, " ".join(comparison.notes)


def exact_interval(right, pairs=PAIRS):
    return 100 * np.array(binomtest(right, pairs).proportion_ci())


def test_shared_trials_get_mcnemars_test_even_without_their_text(run, tmp_path):
    write_public_rows(run("a", range(20), psnr=42), tmp_path / "public")
    tables, notes = compared(tmp_path / "public", run("b", range(2, 32), method="new", psnr=40))
    (row,) = tables["differences"]
    assert (row["paired"], row["shared"], row["difference"], row["method_b"]) == (True, PAIRS, 25, "new")
    assert row["p"] == pytest.approx(binomtest(2, 14).pvalue) and "b is paired with public" in notes
    assert tables["settings"].to_numpy().tolist() == [["psnr", "public", "42"], ["psnr", "b", "40"]]


@pytest.mark.parametrize(
    "other", [{"first_photo": 1}, {"first_message": 1}, {"attack_cards": {"blur": {"sigma": 2}}}], ids=str
)
def test_like_names_do_not_make_a_shared_trial(run, other):
    tables, notes = compared(run("a", range(20)), run("b", range(30), **other))
    (row,) = tables["differences"]
    assert not row["paired"] and "share no trial" in notes
    (a_low, a_high), (b_low, b_high) = exact_interval(20), exact_interval(30)
    newcombe = [25 - np.hypot(75 - b_low, a_high - 50), 25 + np.hypot(b_high - 75, 50 - a_low)]
    assert [row["difference_low"], row["difference_high"]] == pytest.approx(newcombe)
    assert (row["p"] < 0.05) == (row["difference_low"] > 0)


def test_a_few_shared_trials_do_not_stand_alone(run):
    a, b = run("a", range(20)), run("b", range(30))
    rows = pd.read_parquet(b / "samples.parquet")
    rows.assign(message=rows["message"].where(rows.index < 3, "other")).to_parquet(b / "samples.parquet")
    rows = compared(a, b)[0]["differences"]
    assert [(row["paired"], row["n_b"], row["difference"]) for row in rows] == [(True, 3, 0), (False, 40, 25)]


@pytest.mark.parametrize(("photos", "messages", "units"), [(100, 100, 80), (0, 100, 40), (100, 0, 40)])
def test_seeds_are_pooled_and_what_recurs_counts_once(run, photos, messages, units):
    folders = run("a", range(20)), run("b", range(20), photos, messages, seed=1), run("copy", range(20))
    tables, notes = compared(*folders)
    means = tables["runs"].set_index("run")
    assert list(means.index) == ["a", "b", "a + b", "copy"] and "a and copy are the same run" in notes
    pooled = means.loc["a + b", ["exact_low", "exact_high"]].tolist()
    assert pooled == pytest.approx(exact_interval(units // 2, units))


def test_pooled_seeds_get_the_spread_between_trainings_in_means_and_in_differences(run):
    rights = [30, 18, 29]
    seeds = [run(f"s{seed}", range(right), seed=seed) for seed, right in enumerate(rights)]
    other = run("other", range(14), psnr=40)
    tables, _ = compared(*seeds, other)
    pooled = tables["runs"].set_index("run").loc["s0 + s1 + s2"]
    student = ttest_1samp(100 * np.array(rights) / PAIRS, 35)
    margin = pooled["exact"] - student.confidence_interval().low
    assert (pooled["seeds"], pooled["exact"]) == (3, pytest.approx(100 * np.mean(rights) / PAIRS))
    assert margin < pooled["exact"] - pooled["exact_low"] < np.hypot(margin, 20)
    # Every training beats the other run on every photo, and yet three trainings cannot show a lead.
    (row,) = tables["differences"]
    assert (
        student.pvalue < row["p"] < 0.2
        and row["difference_low"] < row["difference"] < 0 < row["difference_high"]
    )


def test_other_code_is_pooled_only_if_asked(run):
    folders = run("a", range(20), commit="1"), run("b", range(20), seed=1, commit="2")
    assert "pooled" not in compared(*folders)[1]
    assert "seed and commit, and are pooled" in compared(*folders, ignored=["commit"])[1]


def test_a_folder_with_only_studies_is_refused(run):
    a, b = run("a", range(20)), run("b", range(30))
    (b / "studies").mkdir()
    (b / "samples.parquet").rename(b / "studies/capacity.parquet")
    with pytest.raises(LatentSealError, match="holds only studies"):
        compared(a, b)


def test_the_command_prints_and_writes(run, tmp_path, capsys):
    a, b, out = map(str, (run("a", range(20)), run("b", range(30), psnr=40), tmp_path / "out"))
    assert main(["compare", a, b, "--out", out]) == 0
    assert (
        "+25.0" in capsys.readouterr().out and r"\caption" in (tmp_path / "out/differences.tex").read_text()
    )
    assert list(pd.read_csv(tmp_path / "out/differences_by_attack.csv")["attack"]) == ["blur", "blur"]
    assert main(["compare", a, a]) == main(["compare", a, b, "--out", b]) == 2
