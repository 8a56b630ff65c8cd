"""The referee's tables as targets of the workflow."""

import shutil

import pandas as pd
import pytest

from latentseal.bench import load
from latentseal.bench.catalog import REVIEW
from tests.latentseal.bench.drawing.conftest import compile_floats  # noqa: F401 (a fixture)

pytestmark = pytest.mark.slow


def test_each_is_a_target_that_no_config_needs_to_name(folder, compile_floats, tmp_path):  # noqa: F811
    folder.run(*REVIEW)
    tables = {
        target.removeprefix("tables/"): pd.read_csv(folder.results / f"{target}.csv")
        for target in REVIEW
        if target.startswith("tables/")
    }
    attacks = {"noise_10", "crop_90", "jpeg_60"}
    assert set(tables["false_alarms"]["attack"]) == {"all attacks", "identity", *attacks}
    assert set(tables["equal_payload"]["attack"].dropna()) == {"identity", *attacks}
    cost = tables["attack_cost"].set_index("attack")
    assert cost["psnr"]["noise_10"] == pytest.approx(28.1, abs=0.5) and pd.isna(cost["psnr"]["crop_90"])
    trials = load(folder.results).trials.query("corpus == 'notes' and attack == 'jpeg_60'")
    assert cost["removed"]["jpeg_60"] == pytest.approx(100 - 100 * trials["exact"].mean())
    assert len(tables["runtime"]) == 4 and tables["runtime"]["peak_gb"].between(0.05, 8).all()

    shutil.copytree(folder.results / "figures", tmp_path / "figures")
    floats = [(folder.results / f"{target}.tex").read_text("utf-8") for target in REVIEW]
    assert len(compile_floats(floats)) == len(REVIEW)
