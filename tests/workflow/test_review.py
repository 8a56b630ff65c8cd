"""The referee's tables as targets of the workflow."""

import json
import shutil

import pandas as pd
import pytest

from latentseal.bench import load
from latentseal.bench.catalog import REVIEW
from latentseal.bench.report.publish import publish_results
from latentseal.cli import main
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


def test_seeds_train_each_model_again_and_compare_gives_the_same_answer(folder, monkeypatch):
    card = {"payload": {"kind": "bits", "size": 256}, "codec": {"class": "toy_method:Bytes"}}
    card["channel"] = {"class": "toy_method:Trained", "args": {"weights": "model:net"}}
    (folder.path / "plugins/learnt.yaml").write_text(json.dumps(card))
    config = {
        "methods": ["toy", "learnt"],
        "models": {"net": {"recipe": "plugins.recipes:Seeded"}},
        "shards": 1,
    }
    config |= {"attacks": ["noise_1"], "payloads": {"pairs": 4}}
    folder.configure(**config)
    folder.run("tables/headline")
    before = folder.tables()["headline.csv"]
    shutil.copytree(folder.results, folder.path / "one-seed")

    folder.configure(**config, seeds=[0, 1, 2])
    folder.run("tables/headline", "tables/seeds")
    assert sorted((folder.path / "trainings.log").read_text()) == ["0", "1", "2"]
    assert folder.tables()["headline.csv"] == before
    trials = load(folder.results).trials.query("method == 'learnt'")
    met = trials.groupby("seed")[["cover", "message", "attack"]].apply(lambda rows: rows.to_numpy().tolist())
    assert met[0] == met[1] == met[2]

    table = pd.read_csv(folder.results / "tables/seeds.csv").query(
        "method == 'learnt' and suite == 'unattacked'"
    )
    bits = table.query("corpus == 'random payloads'")["bit_accuracy"]
    stored = pd.read_parquet(folder.results / "payloads.parquet").query("attack == 'identity'")
    each = 100 * stored.groupby("channel")["bit_accuracy"].mean()[["learnt", "learnt.seed1", "learnt.seed2"]]
    assert each.tolist() == pytest.approx([100, 75, 50], abs=2)
    assert bits.tolist() == pytest.approx([*each, each.mean()])
    monkeypatch.chdir(folder.path)
    assert main(["compare", str(folder.results), "one-seed", "--out", "compared"]) == 0
    compared = pd.read_csv("compared/runs.csv").query(
        "run == 'tiny' and method == 'learnt' and suite == 'unattacked'"
    )
    columns = [
        "seeds",
        *(f"{name}{end}" for name in ("exact", "bit_accuracy") for end in ("", "_low", "_high")),
    ]
    pooled = table[table["seed"].isna()]
    pd.testing.assert_frame_equal(compared.set_index("corpus")[columns], pooled.set_index("corpus")[columns])

    publish_results(folder.results, folder.path / "published")
    pd.testing.assert_frame_equal(
        pd.read_csv("published/tables/seeds.csv"), pd.read_csv(folder.results / "tables/seeds.csv")
    )
