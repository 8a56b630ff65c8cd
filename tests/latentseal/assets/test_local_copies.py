import json
import shutil
import subprocess
import sys
from unittest.mock import ANY

import pytest

from latentseal import assets
from latentseal.errors import LatentSealError


def test_offline_names_every_missing_asset_at_once(tmp_path):
    wanted = ["pixmo-cap", "coco-val-captions", "dense-captions", "opt-125m", "minilm", "skimage-photos"]
    with pytest.raises(LatentSealError) as refusal:
        assets.require(wanted, paths={"opt-125m": tmp_path / "nowhere"})
    lines = str(refusal.value).splitlines()[1:]
    assert [line.split()[0].rstrip(":") for line in lines] == sorted(wanted[:5])
    assert "coco/annotations/captions_val2017.json" in lines[0]


@pytest.mark.parametrize("place", ["coco/val2017", "val2017", "coco-val2017-sample"])
def test_the_data_folder_is_preferred(tmp_path, monkeypatch, place):
    (tmp_path / place).mkdir(parents=True)
    assert not assets.is_local("coco-val2017-sample", data=tmp_path)
    (tmp_path / place / "1.jpg").write_bytes(b"photo")
    monkeypatch.setenv("LATENTSEAL_DATA", str(tmp_path))
    assets.require(["coco-val2017-sample"])
    assert assets.locate("coco-val2017-sample") == tmp_path / place
    record = assets.describe("coco-val2017-sample", tmp_path / place)
    assert (record["official"], record["files"]) == (False, 1)
    assert str(tmp_path) not in json.dumps(record)


def test_a_path_may_name_the_file_or_its_folder(tmp_path):
    (file := tmp_path / "y_256b_img.pth").write_bytes(b"weights")
    assert assets.locate("videoseal-1.0", path=file) == assets.locate("videoseal-1.0", path=tmp_path) == file


def test_mistakes_are_named(tmp_path):
    with pytest.raises(LatentSealError, match="Did you mean 'pixmo-cap'"):
        assets.locate("pixmocap")
    with pytest.raises(LatentSealError, match="nowhere"):
        assets.locate("minilm", path=tmp_path / "nowhere")
    with pytest.raises(LatentSealError, match="data folder"):
        assets.locate("minilm", data=tmp_path / "nowhere")
    with pytest.raises(LatentSealError, match="no download"):
        assets.locate("dense-captions")
    assert [assets.can_fetch(name) for name in ("dense-captions", "pixmo-cap")] == [False, True]


def test_a_copy_is_official_only_while_it_matches_the_pins(tmp_path):
    cached = assets.locate("skimage-photos")
    copy = shutil.copytree(cached, tmp_path / "copy")
    fetched = assets.describe("skimage-photos", cached)
    assert assets.describe("skimage-photos", copy) == fetched | {"recognised": ANY}
    (copy / "camera.png").write_bytes(b"changed")
    changed = assets.describe("skimage-photos", copy)
    assert not changed["official"]
    assert changed["sha256"] != assets.describe("skimage-photos", cached)["sha256"]


def test_the_workflow_can_import_it_without_heavy_libraries():
    code = (
        "import sys, latentseal.assets, latentseal.messages;"
        "import latentseal.bench.data.settings, latentseal.miniatures.data;"
        "latentseal.assets.names();"
        "print(*{'torch', 'pandas', 'pyarrow', 'requests', 'huggingface_hub'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
