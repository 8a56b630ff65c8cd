import re
import shutil
import subprocess
import sys
import zlib

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from latentseal.bench.catalog import CATALOG, SCORECARD, find_section
from latentseal.bench.drawing.building import drawn_item
from latentseal.bench.drawing.formats import read_table
from latentseal.bench.results.reader import Results, as_trials, main_corpora
from latentseal.bench.stages.drawing import draw_section
from latentseal.errors import LatentSealError


@pytest.fixture(scope="module")
def samples(made_up):
    return made_up.samples()


@pytest.fixture(scope="module")
def results(made_up, samples, tmp_path_factory):
    return made_up.build(made_up.write(tmp_path_factory.mktemp("run"), samples, made_up.variants()))


def one(results, table, **where):
    data = read_table(results, table)
    (row,) = data[(data[list(where)] == pd.Series(where)).all(axis=1)].to_dict("records")
    return row


def test_the_catalog_is_light_and_names_each_file_once():
    code = "import sys, latentseal.bench.catalog; assert not {'pandas', 'matplotlib'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)
    files = [name for group in (*CATALOG, SCORECARD) for name in group.outputs()]
    assert len(files) == len(set(files))


@pytest.mark.slow
def test_a_rerun_writes_every_declared_file_with_the_same_bytes(made_up, samples, results, tmp_path):
    made_up.build(made_up.write(tmp_path, samples, made_up.variants()))
    declared = [name for group in made_up.groups for name in find_section(group).outputs()]
    for name in [
        *declared,
        *SCORECARD.outputs(),
        "figures/examples.pdf",
        "figures/examples.png",
        "report.html",
    ]:
        # The report's commands name its folder.
        again = (tmp_path / name).read_bytes().replace(bytes(tmp_path), bytes(results))
        assert again == (results / name).read_bytes(), name


def test_figures_fit_a_paper_in_embedded_type_of_7_pt(results, compile_floats, tmp_path):
    for path in (results / "figures").glob("*.pdf"):
        pdf = path.read_bytes()
        width, height = map(float, re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+)", pdf).groups())
        assert width <= 5.5 * 72 and height <= 8 * 72, path.name
        page = zlib.decompress(re.search(rb"stream\n(.*?)endstream", pdf, re.DOTALL)[1])
        assert min(map(float, re.findall(rb"([\d.]+)\s+Tf", page))) >= 7, path.name
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    floats = [path.read_text("utf-8") for path in (results / "figures").glob("*.tex")]
    assert {re.search(r"begin\{(figure\*?)", text)[1] for text in floats} == {"figure", "figure*"}
    shutil.copytree(results / "figures", tmp_path / "figures")
    assert len(compile_floats(floats)) == len(floats)


def test_no_table_holds_corpus_text(results):
    assert not [path for path in (results / "tables").iterdir() if "private" in path.read_text("utf-8")]


def test_means_are_those_of_the_samples(samples, results):
    ours = samples[samples["method"] == "llmzip-lite"]
    noise = ours[ours["attack"] == "noise_10"]
    row = one(results, "robustness", method="llmzip-lite", attack="noise_10")
    assert [row["exact"], row["bleu4"]] == pytest.approx([100 * noise["exact"].mean(), noise["bleu4"].mean()])
    assert (row["n"], row["covers"]) == (48, 24)
    row = one(results, "headline", method="llmzip-lite", suite="paper")
    assert row["exact"] == pytest.approx(
        100 * ours["exact"][ours["attack"].isin(["jpeg_75", "noise_10"])].mean()
    )
    row = one(results, "cosine", method="llmzip-lite", attack="jpeg_75")
    assert row["cosine"] == pytest.approx(ours["cosine"][ours["attack"] == "jpeg_75"].mean())
    assert one(results, "cosine", method="llmzip-lite", attack="identity")["paper"] == 0.984
    edited = ours[ours["suite"] == "edits"]
    assert one(results, "edits", method="llmzip-lite")["flagged"] == pytest.approx(
        100 * (~edited["trusted"]).mean()
    )
    assert one(results, "edit_psnr", attack="erase_40")["q1"] == pytest.approx(
        samples["attack_psnr"][samples["suite"] == "edits"].quantile(0.25)
    )
    trusted = edited[edited["trusted"]]
    row = one(results, "trust", method="llmzip-lite", suite="edits")
    assert row["wrong_among_trusted"] == pytest.approx(100 * (~trusted["exact"]).mean())
    assert set(read_table(results, "robustness")["attack"]).isdisjoint({"unmarked", "wrong_key"})


def test_a_method_that_does_not_compress_borrows_the_lengths(samples, results):
    lengths = samples["bits"][(samples["attack"] == "identity") & (samples["method"] == "llmzip-lite")]
    row = one(results, "bits", method="latentseal-lite", condition="unattacked", bits_to=256)
    assert row["n"] == lengths.between(225, 256).sum() > 0


def test_thresholds_come_from_one_fold_and_rates_from_the_other(samples, results):
    trials = samples[(samples["method"] == "latentseal-lite") & (samples["suite"] != "controls")]
    held_out, report = (trials[trials["fold"] == fold] for fold in ("calibration", "report"))
    negatives = held_out["confidence"][~held_out["exact"]]
    threshold = min(score for score in negatives if (negatives > score).mean() <= 0.1)
    row = one(results, "operating_points", scope="all", target_fpr=0.1)
    assert row["threshold"] == pytest.approx(threshold)
    assert row["tpr"] == pytest.approx(100 * (report["confidence"][report["exact"]] > threshold).mean())
    assert (row["negatives"], row["calibration_negatives"]) == ((~report["exact"]).sum(), len(negatives))
    assert one(results, "operating_points", scope="all", target_fpr=1e-4)["beyond_data"]
    assert one(results, "roc", scope="all")["auc"] == pytest.approx(
        roc_auc_score(trials["exact"], trials["confidence"])
    )


def test_the_scorecard_takes_the_operating_points_on_the_papers_attacks(results):
    row = one(
        results,
        "scorecard",
        claim="latentseal, pixmo-cap, target_fpr 0.1: threshold",
    )
    assert row["ours"] == one(results, "operating_points", scope="paper", target_fpr=0.1)["threshold"]
    assert "only 3 of the 24 attacks were run" in row["reason"]


def test_controls_set_the_share_beside_its_promise(samples, results):
    scores = samples["confidence"][samples["attack"] == "unmarked"].dropna()
    row = one(results, "controls", method="latentseal-lite", attack="unmarked", p=0.01)
    assert [row["share"], row["promised"]] == pytest.approx([100 * (scores >= 2).mean(), 1])


def test_the_variants_are_only_those_that_the_study_measured(made_up, tmp_path):
    """A run at 41.2 dB must not pass for one at the paper's 41 dB."""
    variants = made_up.variants([(41.2, None), (43.0, None), (41.2, 256)])
    run = Results(made_up.write(tmp_path, made_up.samples(psnr=41.2), variants, psnr=41.2))
    cosines, rates = (
        drawn_item(find_section("variants"), run, f"tables/{name}").data
        for name in ("cosine_psnr", "exact_psnr")
    )
    assert set(cosines["target_psnr"]) == {43}
    assert set(rates["target_psnr"]) == {41.2, 43}


def test_each_variant_stands_beside_the_papers_value_for_its_psnr(results):
    rows = [
        one(results, "cosine_psnr", method="llmzip-lite", attack="identity", target_psnr=db)
        for db in (41, 42, 43)
    ]
    assert [row["paper"] for row in rows] == [0.987, 0.984, 0.980]


def test_bold_cells_are_the_significant_ones(results):
    wins = read_table(results, "wilcoxon")["p_holm"] < 0.05
    assert 0 < wins.sum() < len(wins)
    in_full = (results / "tables/robustness.md").read_text("utf-8").partition("#### In full")[2]
    assert in_full.count("**") == 2 * wins.sum()


ODD_RUNS = {
    "all failures": lambda rows: rows.assign(
        exact=False, bleu4=0.0, trusted=False, confidence=0.0, cosine=-0.01
    ),
    "all exact": lambda rows: rows.assign(exact=True, bleu4=100.0, attack_psnr=float("inf")),
    "one method, no optional value": lambda rows: rows[rows["method"] == "llmzip-lite"].assign(
        **dict.fromkeys(["confidence", "cosine", "sbert", "bits", "ssim", "attack_psnr"])
    ),
    "one cover, one attack": lambda rows: rows[(rows["cover"] == "photo1") & (rows["attack"] == "noise_10")],
    "every trial failed": lambda rows: rows.assign(
        exact=False,
        bleu4=0.0,
        trusted=False,
        failure="embed: ValueError: no",
        **dict.fromkeys(["confidence", "cosine", "psnr", "ssim", "attack_psnr"]),
    ),
    "ragged": lambda rows: rows.sample(frac=0.3, random_state=0),
    "only controls": lambda rows: rows[rows["suite"] == "controls"],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rendered", [False, pytest.param(True, marks=pytest.mark.full)])
@pytest.mark.parametrize("change", ODD_RUNS.values(), ids=ODD_RUNS)
def test_tiny_and_odd_runs_build_without_nan(made_up, results, tmp_path, monkeypatch, change, rendered):
    if not rendered:
        # The figures are still drawn up; turning them into pixels is most of the cost.
        shutil.copytree(results / "figures", tmp_path / "figures")
        for module in ("drawing.building", "drawing.style"):
            monkeypatch.setattr(f"latentseal.bench.{module}.save_figure", lambda *_: None)
    shape = {"covers": 4, "pairs": 4}
    made_up.build(
        made_up.write(tmp_path, change(made_up.samples(**shape)), change(made_up.variants(**shape)))
    )
    for path in [*(tmp_path / "tables").iterdir(), tmp_path / "report.html"]:
        text = re.sub(r'"data:[^"]*"', "", path.read_text("utf-8"))
        assert not re.findall(r"\b(?:nan|NaN|inf|None)\b|<NA>", text), path.name


def test_a_corpus_sorts_before_its_splits(made_up):
    trials = as_trials(made_up.samples(corpora=["z-C", "a", "z-long", "z", "vitamin-C"], pairs=1))
    assert list(trials["corpus"].cat.categories) == ["z", "z-C", "z-long", "a", "vitamin-C"]
    assert main_corpora(trials) == ["a", "z", "vitamin-C"]


def test_mistakes_get_one_line(tmp_path):
    with pytest.raises(LatentSealError, match="Did you mean 'comparison'"):
        draw_section("comparisons", tmp_path)
    with pytest.raises(LatentSealError, match=r"samples\.parquet is missing"):
        draw_section("comparison", tmp_path)
