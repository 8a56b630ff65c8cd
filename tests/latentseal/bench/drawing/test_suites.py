"""What a suite's mean is over, and where the paper's values may stand."""

import json

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from attacks import SUITES
from latentseal.bench.catalog import find_section
from latentseal.bench.drawing import comparison, confidence
from latentseal.bench.drawing.building import target_of
from latentseal.bench.drawing.formats import write_tables
from latentseal.bench.drawing.latex import table_float
from latentseal.bench.drawing.table import Table
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.outputs import described_run
from latentseal.bench.report.findings import findings
from latentseal.bench.results.reader import Results

FIRST_SUITES = {
    "paper": SUITES["paper"],
    "extra": ["blur_sigma_5"],
    "limited": ["crop_50"],
    "controls": ["unmarked"],
}
MEMBERS = {"paper": SUITES["paper"], "extra": ["blur_sigma_5"], "limited": ["identity", "jpeg_40", "crop_50"]}
LIKE = {"captions": {"like": "pixmo-cap"}, "wiki": {"like": "wikitext"}}


@pytest.fixture(scope="module")
def samples(made_up):
    """The suite `limited` ran on 12 of the 24 pairs, and one method on 18."""
    corpora = ["captions", "captions-C", "wiki", "wiki-long"]
    rows = made_up.samples(corpora=corpora, suites=FIRST_SUITES, covers=12, pairs=24)
    pair = rows["sample"].astype(int)
    rows["message"] = (pair % 4).where(rows["corpus"] == "captions-C", pair).astype(str)
    return rows[
        ((rows["suite"] != "limited") | (pair < 12)) & ((rows["method"] != "llmzip-lite") | (pair < 18))
    ]


@pytest.fixture(scope="module")
def inputs(made_up, samples, tmp_path_factory):
    return Results(made_up.write(tmp_path_factory.mktemp("run"), samples, suites=MEMBERS, corpora=LIKE))


@pytest.fixture(scope="module")
def made(inputs):
    """The tables by name, and the figures by `figures/NAME`."""
    exhibits = [*comparison.draw(inputs), *confidence.draw(inputs)]
    return {each.name if isinstance(each, Table) else f"figures/{each.name}": each for each in exhibits}


def ours(rows):
    return rows[(rows["corpus"] == "captions") & (rows["method"] == "latentseal-lite")]


def test_a_suites_mean_is_over_all_its_attacks_on_the_pairs_that_met_them(samples, made):
    rates = 100 * ours(samples).pivot(index="sample", columns="attack", values="exact").astype(float)
    attacked = SUITES["paper"][1:]
    expected = {
        "unattacked": rates[["identity"]],
        "paper": rates[attacked],
        "paper_sigma_5": rates[[*attacked, "blur_sigma_5"]].drop(columns="blur_5"),
        "extra": rates[["blur_sigma_5"]],
        "limited": rates[["jpeg_40", "crop_50"]].dropna(),
    }
    rows = ours(made["headline"].data)
    assert list(rows["suite"]) == list(expected)
    for row, grid in zip(rows.itertuples(), expected.values(), strict=True):
        assert (row.exact, row.pairs, row.attacks) == pytest.approx((grid.to_numpy().mean(), *grid.shape))


def test_cells_show_their_pairs_where_they_differ(made):
    sheet = made["headline"].sheets[0]
    assert sheet.header[3:5] == ["paper suite (23)", "paper suite, σ = 5 (23)"]
    notes = [[cell.interval.split()[-1] for cell in row[-2:]] for row in sheet.rows[:2]]
    assert notes == [["n=24", "n=12"], ["n=18", "n=12"]]
    assert set(made["wilcoxon"].data["pairs"]) == {18, 12}


def test_findings_count_each_attacked_trial_once_and_give_both_readings(samples, inputs, made):
    write_tables(inputs.results, find_section("comparison"), [made["headline"], made["trust"]])
    leaders, trust = (each.sentences for each in findings(inputs.results, {"headline", "trust"}))
    assert "kernel size" in leaders[0] and "σ = 5" in leaders[1] and "llmzip-lite (18 pairs)" in leaders[0]
    attacked = samples.query("method == 'latentseal-lite' and attack not in ('identity', 'unmarked')")
    assert f"trusts {attacked['trusted'].sum():,} of {len(attacked):,} " in trust[0]


def test_a_split_with_few_messages_gets_their_interval_and_no_winner(made):
    rows = made["robustness"].data.query("attack == 'identity' and method == 'latentseal-lite'")
    lows = rows.set_index("corpus")["exact_low"]
    assert lows["captions-C"] < 40 and lows["captions"] > 60
    assert set(made["wilcoxon"].data.dropna(subset="winner")["corpus"]).isdisjoint({"captions-C"})


def test_the_papers_values_stand_only_beside_a_like_corpus(made):
    def theirs(corpus):
        (sheet,) = (each for each in made["robustness"].sheets if each.title == f"{corpus}: BLEU-4")
        table = pd.DataFrame([[cell.text for cell in row] for row in sheet.rows], columns=sheet.header)
        return dict(table.set_index("Attack").get("Paper: LatentSeal", {}))

    assert (theirs("captions")["blur_sigma_5"], theirs("captions")["blur_5"]) == ("8.8", "–")
    assert theirs("wiki-long")["identity"] == "76.3"
    assert theirs("wiki") == theirs("captions-C") == {}

    def marks(name):
        lines = {axes.get_title(): axes.get_lines() for axes in made[f"figures/{name}"].figure.axes}
        return {
            title: line for title in lines for line in lines[title] if line.get_label().startswith("paper")
        }

    assert list(marks("robustness")) == ["captions"]


def test_the_papers_scope_is_its_own_24_attacks(samples, made):
    trials = ours(samples)
    trials = trials[trials["attack"].isin({*SUITES["paper"], "blur_sigma_5"} - {"blur_5"})]
    (row,) = ours(made["roc"].data).query("scope == 'paper'").to_dict("records")
    assert row["positives"] + row["negatives"] == 24 * 24 and pd.isna(row["caveat"])
    assert row["auc"] == pytest.approx(roc_auc_score(trials["exact"], trials["confidence"]))


def test_without_a_record_the_suite_column_decides(samples, tmp_path):
    samples.to_parquet(tmp_path / "samples.parquet")
    assert Results(tmp_path).suites == {name: FIRST_SUITES[name] for name in ("paper", "extra", "limited")}


def test_the_provenance_records_every_member(tmp_path):
    (tmp_path / "mine.yaml").write_text("{attacks: [paper, mine], suites: {mine: [jpeg_40, edits]}}")
    experiment = Experiment.load({"experiment": str(tmp_path / "mine.yaml")})
    recorded = json.loads(described_run(experiment))["suites"]
    assert recorded == {"paper": SUITES["paper"], "mine": ["jpeg_40", *SUITES["edits"]]}


def test_the_papers_tables_come_in_its_shape(samples, made, compile_floats):
    floats = [table_float(made[name]) for name in ("robustness", "corpora", "operating_points")]
    robustness, corpora, points = (
        [line.split() for line in page.splitlines()] for page in compile_floats(floats)
    )
    assert r"\label{tab:robustness}" in floats[0]
    assert ["Transform", *["BLEU-4", "EM"] * 2] * 2 in robustness
    assert [line.section for line in made["robustness"].summary.lines].count("JPEG compression") == 6
    means = samples.groupby(["corpus", "attack", "method"])[["bleu4", "exact"]].mean() * [1, 100]
    last = means.loc["captions", "jpeg_40"].to_numpy().ravel()
    assert ["JPEG", "40", *(f"{value:.1f}" for value in last)] in robustness
    first = means.xs(("jpeg_75", "latentseal-lite"), level=[1, 2])[["exact", "bleu4"]].to_numpy().ravel()
    assert ["JPEG", "75", "latentseal-lite", *(f"{value:.1f}" for value in first)] in corpora
    assert [line[0] for line in points if line[1:2] == ["10%"]][:1] == ["captions"]
    assert not [line for line in points if "0.01%" in line]


@pytest.mark.parametrize("method", ["latentseal", "latentseal-released", "latentseal-lite"])
def test_table_4_has_the_papers_points_beside_its_own_system(made_up, tmp_path, method):
    samples = made_up.samples(methods=[method], corpora=["captions", "wiki", "other"])
    results = Results(made_up.write(tmp_path, samples, corpora=LIKE))
    drawn = {target_of(each): each for each in confidence.draw(results)}
    table = drawn["tables/operating_points"]
    lines = {(line.cells[0].text, line.cells[1].text): line.cells[4:] for line in table.summary.lines}
    papers = {key: [cell.text for cell in cells] for key, cells in lines.items() if key[1] == "1%"}
    highest = {
        axes.get_title(): max(line.get_ydata())
        for axes in drawn["figures/roc"].figure.axes
        for line in axes.lines
        if line.get_label().startswith("paper")
    }
    if method == "latentseal-lite":
        assert papers == highest == {}
    else:
        assert papers == {("captions", "1%"): ["154.94", "77.9"], ("wiki", "1%"): ["176.84", "61.9"]}
        assert highest == {"captions": 97.2, "wiki": 90.7}
    assert set(table.data["method"]) == {method}


@pytest.mark.parametrize(
    ("wrong_pairs", "scope", "negatives", "rates"),
    [
        ({"jpeg_75": 70, "crop_50": 70}, "those of the paper's attacks", 70, ["10%"]),
        ({"jpeg_75": 4, "crop_50": 70}, "those of the run's attacks", 74, ["10%"]),
        ({"jpeg_75": 4, "crop_50": 200}, "all of the run's attacks", 204, ["5%", "10%"]),
    ],
)
def test_figure_4_and_table_4_widen_their_scope_until_it_has_enough_negatives(
    made_up, tmp_path, wrong_pairs, scope, negatives, rates
):
    suites = {"paper": ["identity", "jpeg_75"], "hard": ["crop_50"]}
    rows = made_up.samples(methods=["mine"], suites=suites, covers=200, pairs=200)
    exact = rows["sample"].astype(int) >= rows["attack"].map(wrong_pairs).fillna(0)
    results = Results(made_up.write(tmp_path, rows.assign(exact=exact, bleu4=100.0 * exact)))
    drawn = {target_of(each): each for each in confidence.draw(results)}
    assert scope in drawn["figures/roc"].caption and f"{negatives} for mine" in drawn["figures/roc"].caption
    assert 50 / negatives < drawn["figures/roc"].figure.axes[0].get_xlim()[0] < 100 / negatives
    summary = drawn["tables/operating_points"].summary
    assert scope in summary.caption and f"{negatives // 2} for mine" in summary.caption
    assert [row[1].text for row in summary.rows] == rates and "†" not in str(summary)
