"""A failed trial counts against its method, and a gap leaves an empty table."""

from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from latentseal.bench.catalog import CATALOG, find_section
from latentseal.bench.drawing.table import Table
from latentseal.bench.results.reader import Results


def made_by(results, group):
    return list(resolve_name(group.function)(Results(results, group.study)))


@pytest.fixture(scope="module")
def samples(made_up):
    """One method cannot mark two of the twelve photos."""
    rows = made_up.samples(methods=["ours"], covers=12, pairs=12)
    lost = rows["cover"].isin(["photo0", "photo1"])
    rows.loc[lost, ["confidence", "cosine", "sbert", "psnr", "ssim", "attack_psnr"]] = np.nan
    rows.loc[lost, ["exact", "trusted", "bleu4", "failure"]] = False, False, 0.0, "embed: ValueError: flat"
    rows.loc[~lost & (rows["attack"] == "unmarked"), "trusted"] = True
    return rows


@pytest.fixture(scope="module")
def results(made_up, samples, tmp_path_factory):
    return made_up.write(tmp_path_factory.mktemp("run"), samples)


@pytest.fixture(scope="module")
def tables(results):
    groups = map(find_section, ("comparison", "confidence", "channel", "fidelity"))
    return {
        each.name: each for group in groups for each in made_by(results, group) if isinstance(each, Table)
    }


def test_failures_are_counted_and_lower_the_means(samples, tables):
    assert set(tables["robustness"].data["failed"]) == {2}
    assert tables["headline"].data.set_index("suite")["failed"].to_dict() == {
        "unattacked": 2,
        "paper": 4,
        "edits": 2,
    }
    assert "Failed trials (8)" in tables["robustness"].summary.caption
    clean = samples[samples["attack"] == "identity"]
    assert tables["cosine"].data["cosine"][0] == pytest.approx(clean["cosine"].sum() / 12)
    assert tables["fidelity"].data[["n", "psnr"]].iloc[0].tolist() == pytest.approx(
        [10, clean["psnr"].mean()]
    )


def test_a_failed_trial_does_not_raise_the_auc(samples, tables):
    trials = samples[(samples["suite"] != "controls") & samples["failure"].isna()]
    (area,) = tables["roc"].data.query("scope == 'all'")["auc"]
    assert area == pytest.approx(roc_auc_score(trials["exact"], trials["confidence"]))


def test_a_failed_control_is_no_correct_rejection(tables):
    rows = tables["controls"].data.query("attack == 'unmarked'")
    assert (set(rows["n"]), set(rows["trusted"]), set(rows["share"])) == ({10}, {100}, {100})


def test_the_jpeg_reference_keeps_a_cover_that_the_first_method_failed_on(made_up, samples, tmp_path):
    rows = pd.DataFrame(
        {
            "method": ["frail", "frail", "sound", "sound"],
            "cover": ["flat", "busy", "flat", "busy"],
            "psnr": [np.nan, 42, 42, 42],
            "jpeg_psnr": [np.nan, 36, 48, 36],
        }
    )
    rows = rows.assign(sample=rows["cover"], exact=rows["psnr"].notna(), attack="identity", target_psnr=42.0)
    rows.to_parquet(made_up.write(tmp_path, samples) / "studies/tradeoff.parquet")
    table, _ = made_by(tmp_path, find_section("tradeoff"))
    assert table.data.set_index("method").loc["JPEG 90", "psnr"] == (36 + 48) / 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("group", [group for group in CATALOG if group.study], ids=lambda group: group.name)
def test_a_study_without_rows_has_only_empty_exhibits(results, group):
    pd.DataFrame().to_parquet(results / "studies" / f"{group.study}.parquet")
    made = made_by(results, group)
    assert len(made) == len(group.tables) + len(group.figures)
    assert not [each.name for each in made if (each.sheets if isinstance(each, Table) else each.figure)]
