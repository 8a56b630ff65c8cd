"""The edits, and the table from made-up scores."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from latentseal import assets
from latentseal.bench import load
from latentseal.bench.arguments import covers_from
from latentseal.bench.evaluation.protocol import Protocol
from latentseal.bench.results.layout import REFERENCE, workflow_root
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.tamper import Tamper, edits
from latentseal.bench.studies.tamper.measurement import measure
from latentseal.cards.registry import Registry
from latentseal.descriptions.changes import OBJECT_THRESHOLD
from latentseal.descriptions.detector import Detection
from latentseal.descriptions.objects import is_object_list
from latentseal.miniatures.data import MiniPhotos
from latentseal.miniatures.models import MiniatureDetector
from tests.latentseal.bench.drawing.conftest import make_samples, write_run
from tests.miniatures import florence, save_captioner

BOX = Detection("dog", 0.99, (0.25, 0.5, 0.5, 0.75))


def test_an_object_is_removed_within_its_box_and_pasted_at_a_modest_size():
    grey = np.full((120, 200, 3), 90, np.uint8)
    photo = grey.copy()
    photo[60:90, 50:100] = 250
    assert np.abs(edits.removed(photo, BOX) - grey.astype(int)).max() < 8
    for seed in range(20):
        share = (edits.pasted(grey, photo, BOX, np.random.default_rng(seed)) == 250).mean()
        assert 0.035 < share <= 0.16
    unfit = [BOX._replace(confidence=0.5), BOX._replace(box=(0, 0, 1, 1)), BOX._replace(box=(0, 0, 0.1, 0.1))]
    assert edits.chosen_object(unfit, np.random.default_rng(0)) is None


def test_the_threshold_comes_from_other_photos_and_an_unreadable_mark_is_an_outcome_of_its_own(tmp_path):
    rng, cover = np.random.default_rng(0), np.arange(200)
    shared = {"method": "m", "cover": cover.astype(str), "fold": np.where(cover % 2, "report", "calibration")}
    rows = pd.concat(
        pd.DataFrame(
            {**shared, "threat": threat, "attack": attack, "kind": kind, "score": rng.normal(mean, 1, 200)}
        )
        for threat, attack, kind, mean in [
            ("harmless", "jpeg_60", None, 0),
            ("removed", "object removed", "dog", 2),
        ]
    ).reset_index(drop=True)
    rows = rows.assign(trusted=(rows.index < 200) | (rows.index % 10 != 1), named=rows.index % 4 == 1)
    rows.loc[~rows["trusted"], "score"] = np.nan
    (tmp_path / "studies").mkdir()
    rows.to_parquet(tmp_path / "studies/tamper.parquet")
    write_run(tmp_path, make_samples(["m"]))

    run = load(tmp_path)
    table, read = run.table("tamper").set_index("attack"), rows[rows["trusted"]]
    threshold = rows.query("threat == 'harmless' and fold == 'calibration'")["score"].nlargest(6).min()
    assert set(table["threshold"]) == {threshold}
    assert table["auc"]["object removed"] == pytest.approx(
        roc_auc_score(read["threat"] == "removed", read["score"])
    )
    for attack, threat in (("harmless edits", "harmless"), ("object removed", "removed")):
        part = rows[(rows["threat"] == threat) & (rows["fold"] == "report")]
        assert table["detected"][attack] == pytest.approx(100 * (part["score"] > threshold).mean())
    assert table["named"]["object removed"] == pytest.approx(
        100 * ((part["score"] > threshold) & part["named"]).mean()
    )
    assert table["unreadable"].tolist() == [0, 20]
    curve = run.figure("tamper").axes[0].lines[0]
    assert np.trapezoid(curve.get_ydata(), curve.get_xdata()) / 1e4 == pytest.approx(
        table["auc"].max(), abs=0.01
    )


def test_explain_uses_the_published_threshold():
    published = pd.read_csv(workflow_root() / REFERENCE / "security/tables/tamper.csv")
    assert list(published["threshold"].unique()) == pytest.approx([OBJECT_THRESHOLD], abs=0.005)


@pytest.mark.full
def test_a_captioner_describes_too_and_shards_change_nothing(tmp_path):
    save_captioner(florence, tmp_path / "florence")
    (tmp_path / "detr").mkdir()
    MiniatureDetector().build(tmp_path / "detr", tmp_path)
    MiniPhotos(count=2, side=256).build(tmp_path / "photos", tmp_path)
    covers_from(tmp_path / "photos", 0).to_parquet(tmp_path / "covers.parquet")
    folders = {
        "describer": tmp_path / "florence",
        "detector": tmp_path / "detr",
        "sbert": assets.locate("minilm"),
    }
    settings = Tamper(**{name: str(path) for name, path in folders.items()}, harmless=["identity"])
    shared = {
        "protocol": Protocol(seed=0, psnr=38),
        "card": Registry().method("latentseal-lite"),
        "corpus": "c",
    }

    def rows(*shard):
        return measure(settings, MethodContext(**shared, covers=tmp_path / "covers.parquet", shard=shard))

    whole = rows(0, 1)
    assert list(whole["threat"]) == 2 * ["harmless", "removed", "pasted"]
    assert whole["score"][whole["threat"] == "harmless"].between(-1e-6, 1).all()
    assert not any(map(is_object_list, whole["message"]))
    pd.testing.assert_frame_equal(rows(1, 2), whole[3:].reset_index(drop=True))
