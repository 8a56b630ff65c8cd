"""The suite `adversarial` and the study `tamper` in the real workflow, on a plug-in and the real DETR."""

import shutil

import pandas as pd
import pytest
from PIL import Image
from skimage import data

from latentseal.bench.report.publish import write_public_rows
from tests.workflow.conftest import Folder

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("security")).furnish()
    shutil.rmtree(photos := folder.path / "photos")
    photos.mkdir()
    for name, photo in enumerate([data.astronaut(), data.coffee(), data.chelsea(), data.rocket()]):
        Image.fromarray(photo).resize((256, 256)).save(photos / f"{name}.png")
    del folder.environment["LATENTSEAL_OFFLINE"]
    folder.configure(
        attacks=["adv-embedding-2-steps", "spectral", "averaging", "overwrite"],
        psnr=36,
        studies={
            "adversarial": {"size": 256, "epsilons": [8]},
            "tamper": {"harmless": ["noise_1"], "afterwards": "identity"},
        },
    )
    folder.output = folder.run("all")
    return folder


def test_naming_the_attacks_gives_both_tables_for_a_plug_in(run):
    assert "Warning" not in run.output
    removal, forgery = (pd.read_csv(run.results / f"tables/{name}.csv") for name in ("removal", "forgery"))
    assert set(removal["attack"]) == {"adv-embedding-2-steps", "spectral", "averaging", "overwrite"}
    assert set(removal["method"]) == set(forgery["method"]) == {"toy"}
    assert (removal["read_unattacked"] == 100).all()
    assert removal.query("attack == 'overwrite' and strength == 36")["read"].item() == 0
    assert "Removing the mark" in (run.results / "report.html").read_text()


def test_tampering_is_measured_on_every_photo_and_its_pictures_are_not_published(run, tmp_path):
    rows = pd.read_parquet(run.results / "studies/tamper.parquet")
    assert rows.groupby("threat")["cover"].nunique()[["harmless", "pasted"]].tolist() == [
        4,
        3,
    ]  # Only the coffee has objects to lend.
    assert any(text.startswith("cat ") for text in rows["message"])
    assert rows["picture"].notna().any()
    assert {"harmless edits", "object pasted"} <= set(
        pd.read_csv(run.results / "tables/tamper.csv")["attack"]
    )
    write_public_rows(run.results, tmp_path)
    assert not {"picture", "picture_before", "message"} & set(
        pd.read_parquet(tmp_path / "studies/tamper.parquet")
    )
