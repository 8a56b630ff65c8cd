"""A bare channel in the real workflow: no text, no language model, and a perceptual budget."""

import re

import pandas as pd
import pytest

from latentseal.cards.registry import read_card
from tests.workflow.conftest import Folder

pytestmark = pytest.mark.slow

CARD = """
payload: {kind: bits, size: 32}
codec: null
channel: {class: "toy_method:Signs", args: {bits: 32}}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("bare")).furnish()
    (folder.path / "plugins/toy.yaml").write_text(CARD)
    folder.configure(
        tokenizer="asset:smollm2-135m",
        budget={"ssimulacra2": 85},
        visibility={"metrics": ["ssimulacra2"], "pairs": 2},
        payloads={"attacked": {"toy": 3}},
        shards=1,
        studies={
            "breaking_points": {"pairs": 50, "families": ["noise"]},
            "tradeoff": {"pairs": 2, "psnrs": [30, 55], "attacks": ["noise_20"]},
        },
    )
    folder.first_run = folder.bench()
    assert folder.first_run.returncode == 0, folder.first_run.stderr
    return folder


def table(run, name):
    return pd.read_csv(run.results / f"tables/{name}.csv")


def test_no_text_is_touched_and_no_model_fetched(run):
    assert [path.stem for path in (run.results / "assets").iterdir()] == ["skimage-photos"]
    assert not (run.results / "corpora").exists()
    assert "Bit accuracy" in run.first_run.stdout
    assert not read_card(run.results / "methods/toy.yaml").carries_text


def test_every_image_meets_the_budget_and_stands_beside_jpeg(run):
    rows = pd.read_parquet(run.results / "payloads.parquet")
    assert rows["ssimulacra2"].between(84.7, 85.3).all()
    assert rows["psnr"].std() > 0.05
    fidelity = table(run, "fidelity").set_index("method")
    assert fidelity["n_ssimulacra2"].to_dict() == {"toy": 4, "JPEG 90": 2}
    assert fidelity["lpips"].isna().all()


def test_bits_come_back_unless_the_layout_is_lost(run):
    rows = table(run, "bit_accuracy").dropna(subset="attack").set_index("attack")
    assert rows.loc["identity", ["bit_accuracy", "all_bits", "capacity"]].tolist() == [100, 100, 32]
    assert rows.loc[["crop_90", "unmarked"], "bit_accuracy"].between(25, 75).all()
    assert rows.loc[["identity", "noise_10"], "n"].tolist() == [4, 3]
    assert len(table(run, "detection"))


def test_a_stronger_mark_shows_more_and_survives_more(run):
    strong, weak, jpeg = table(run, "tradeoff").to_dict("records")
    assert strong["ssimulacra2"] < weak["ssimulacra2"]
    assert strong["exact"] > weak["exact"]
    assert jpeg["method"] == "JPEG 90"


def test_the_mark_breaks_within_the_ladder(run):
    (point,) = table(run, "breaking_points").to_dict("records")
    assert 5 <= point["strength"] < point["fails_at"] <= 255
    assert table(run, "breaking_curves")["n"].eq(6).all()  # as many pairs as a method would have


def test_the_report_shows_the_mark_losslessly_on_a_sky_and_on_flat_art(run):
    report = (run.results / "report.html").read_text()
    closeups = report.partition('id="closeups"')[2]
    assert len(re.findall(r'src="data:image/webp;[^>]* alt="toy, ', closeups)) == 2
    assert "The channel of toy keeps at least 90% of its 32 bits" in report
