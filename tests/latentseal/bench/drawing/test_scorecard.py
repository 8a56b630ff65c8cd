"""The scorecard and the findings, on tables that are written by hand."""

from importlib.resources import files

import pandas as pd
import pytest

from attacks import SUITES
from latentseal.bench.drawing.formats import read_table
from latentseal.bench.paper.derived import significant_leads
from latentseal.bench.paper.published import Paper, paper, published
from latentseal.bench.report.findings import findings
from latentseal.bench.report.scorecard import build_scorecard
from latentseal.support.yamlfile import read_yaml

PAPER_ATTACKS = [name.replace("blur_5", "blur_sigma_5") for name in SUITES["paper"]]
OFFICIAL = {"pixmo": {"paper_corpus": "pixmo-cap", "like": None}}


@pytest.fixture
def verdict(made_up, tmp_path):
    """The verdict on the paper's 92.84% unattacked exact match, given our robustness rows."""

    def run(*rows, groups=("comparison",), **provenance):
        made_up.write(tmp_path, made_up.samples(pairs=1), **{"corpora": OFFICIAL} | provenance)
        base = {"method": "latentseal", "corpus": "pixmo", "attack": "identity"}
        base |= {"exact": 92.5, "exact_low": 91.3, "exact_high": 93.6}
        (tmp_path / "tables").mkdir(exist_ok=True)
        for name in ("robustness", "corpora"):
            pd.DataFrame([base | row for row in rows or [{}]]).to_csv(tmp_path / f"tables/{name}.csv")
        (tmp_path / "tables/wilcoxon.csv").write_text("metric\n")
        build_scorecard(tmp_path, list(groups))
        card = read_table(tmp_path, "scorecard")
        row = card[(card["paper"] == 92.84) & (card["label"] == "tab:double_column")].iloc[0]
        return f"{row['verdict']}: {row['reason']}"

    return run


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({}, "reproduced"),
        ({"method": "latentseal-released"}, "reproduced"),
        ({"exact": 80, "exact_low": 78, "exact_high": 82}, "not reproduced: ours is lower"),
        ({"exact": 99, "exact_low": 98, "exact_high": 100}, "not reproduced: ours is higher"),
        ({"exact": 100, "exact_low": 40, "exact_high": 100}, "not comparable: our interval is too wide"),
        ({"method": "latentseal-lite"}, "not comparable: stand-in latentseal-lite"),
        ({"corpus": "recipes"}, "not comparable: unlike data: recipes"),
        ({"corpus": "pixmo-C"}, "not run"),
        ({"method": "my-method"}, "not run"),
    ],
)
def test_the_verdict_follows_our_row(verdict, row, expected):
    assert verdict(row).startswith(expected)


@pytest.mark.parametrize(
    ("provenance", "reason"),
    [
        ({"meaningless": True}, "miniature models and data"),
        ({"paper_covers": False}, "other covers"),
        ({"psnr": 40}, "at 40 dB"),
        ({"max_tokens": 20}, "at 20 tokens"),
        ({"corpora": {"pixmo": {"paper_corpus": None, "like": "pixmo-cap"}}}, "other data: pixmo"),
        ({"methods": {"latentseal": {"stands_in_for": "latentseal"}}}, "stand-in latentseal"),
    ],
)
def test_a_matching_value_under_other_conditions_is_not_comparable(verdict, provenance, reason):
    assert verdict(**provenance) == f"not comparable: {reason}"


def test_the_real_system_is_preferred_to_its_stand_in(verdict):
    assert verdict({"method": "latentseal-lite"}, {}).startswith("reproduced")


def test_a_table_left_by_a_group_that_is_off_is_ignored(verdict):
    assert verdict(groups=()).startswith("not run")


def test_the_data_file_is_whole_and_agrees_with_itself():
    assert paper() == Paper(**read_yaml(files("latentseal.bench.paper") / "paper.yaml"))
    assert all(result.records() for result in paper().results.values())
    assert list(published("robustness").lookup("attack", "exact")) == PAPER_ATTACKS
    assert set(published("cosine").lookup("attack", "cosine")) <= {*SUITES["paper"], *SUITES["extra"]}
    first = {(row["method"], row["attack"]): row for row in published("robustness").records()}
    differing = [
        (row["method"], row["attack"])
        for row in published("corpora").records(corpus="pixmo-cap")
        if any(abs(row[key] - first[row["method"], row["attack"]][key]) > 0.06 for key in ("exact", "bleu4"))
    ]
    assert differing == [("videoseal-llmzip", "rotate_5")]


def test_leads_are_counted_for_each_side():
    tests = pd.DataFrame({"attack": PAPER_ATTACKS, "winner": ["b"] * 20 + ["a"] * 3 + [None]})
    tests = tests.assign(corpus="c", metric="bleu4", method_a="a", method_b="b", n=2000)
    whole = significant_leads(tests)
    assert dict(zip(whole["method"], whole["leads"], strict=True)) == {"a": 3, "b": 20}
    assert whole["caveat"].isna().all()
    assert set(significant_leads(tests[:5])["caveat"]) == {"only 5 of the 24 attacks were run"}


@pytest.mark.parametrize(("significant", "words"), [(True, "lead is significant"), (False, "No method is")])
def test_the_first_finding_names_the_leader_whoever_it_is(tmp_path, significant, words):
    rows = pd.DataFrame(
        {"method": ["ours", "theirs"], "exact": [60.0, 90.0], "exact_best": [False, significant]}
    )
    (tmp_path / "tables").mkdir()
    rows.assign(corpus="c", suite="paper", pairs=100, exact_low=50, exact_high=95).to_csv(
        tmp_path / "tables/headline.csv"
    )
    (sentence,) = findings(tmp_path, {"headline"})[0].sentences
    assert "theirs recovers 90.0%" in sentence and "60.0% for ours" in sentence and words in sentence
