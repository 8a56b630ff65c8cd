import hashlib
import subprocess

import pandas as pd
import pytest

from latentseal import assets
from latentseal.assets.checksums import File, recognise
from latentseal.assets.entries import entry
from latentseal.support.files import sha256_file

LOCAL = {"kind": "local"}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def sha256(content):
    return hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"README.md": b"", "other/model.bin": b""}, None),
        (
            {"v1/model.bin": b"weighty"},
            f"{sha256(b'weighty')}, where the official one's is {sha256(b'weights')}",
        ),
        ({"v1/config.json": b"[]"}, "digest of config.json"),
        ({"v1/config.json": None}, "list of files"),
        ({"v1/tuned.bin": b"a loader might prefer it"}, "list of files"),
        ({"model.bin": b"a reader looks here first"}, "list of files"),
    ],
)
def test_a_model_is_known_by_every_file_that_a_reader_might_open(catalog, tmp_path, changes, difference):
    blob = subprocess.run(["git", "hash-object", "--stdin"], input=b"{}", capture_output=True, check=True)
    digests = {"model.bin": sha256(b"weights"), "config.json": blob.stdout.decode().strip()}
    whole = {"among": ["*.bin", "*.json"], "folders": ["", "v1/"], "digests": digests}
    catalog(model={"source": LOCAL, "whole": [whole]})
    files = {"v1/model.bin": b"weights", "v1/config.json": b"{}"} | changes
    copy = write(tmp_path / "copy", {name: content for name, content in files.items() if content is not None})
    record = assets.describe("model", copy)
    assert record["official"] == (difference is None)
    assert (difference or "digest of each") in record["unrecognised" if difference else "recognised"]


@pytest.mark.parametrize(
    ("sizes", "official"), [([3, 4], True), ([7], False), ([3, 5], False), ([3, 4, 0], False)]
)
def test_photos_are_known_by_their_number_and_exact_size(catalog, tmp_path, sizes, official):
    catalog(photos={"source": LOCAL, "whole": [{"count": 2, "total_bytes": 7}]})
    copy = write(
        tmp_path / "copy", {".DS_Store": b"x"} | {f"{n}.jpg": bytes(size) for n, size in enumerate(sizes)}
    )
    assert assets.describe("photos", copy)["official"] == official


def test_shards_are_known_by_their_rows_and_sizes(catalog, tmp_path):
    catalog(table={"source": LOCAL, "whole": [{"rows": 3, "megabytes": {"a.parquet": 0}}]})
    (copy := tmp_path / "copy").mkdir()
    for texts, official in [(["a", "b", "c"], True), (["a", "b"], False), (["a", "b", "c" * 10**6], False)]:
        pd.DataFrame({"caption": texts}).to_parquet(copy / "a.parquet", compression=None)
        assert assets.describe("table", copy)["official"] == official
    (copy / "a.parquet").write_bytes(b"a pointer that git-lfs never filled")
    assert not assets.describe("table", copy)["official"]


def test_a_pinned_file_is_known_under_any_name_and_a_mismatch_is_told(catalog, tmp_path, caplog):
    source = {"kind": "url", "url": "http://127.0.0.1/w.pth", "sha256": sha256(b"weights")}
    catalog(weights={"file": "w.pth", "source": source}, unknown={"source": LOCAL})
    write(tmp_path, {"mine.pth": b"weights", "tuned.pth": b"tuned"})
    assert assets.describe("weights", tmp_path / "mine.pth")["official"]
    assert not assets.describe("unknown", tmp_path / "mine.pth")["official"]
    assert not caplog.text
    assert not assets.describe("weights", tmp_path / "tuned.pth")["official"]
    assert sha256(b"tuned") in caplog.text
    assert sha256(b"weights") in caplog.text


@pytest.mark.parametrize("name", ["wikitext-103", "coco-captions", "coco-val2017", "coco-train2017"])
def test_real_partial_copies_are_not_official(test_data, name):
    assert not assets.describe(name, assets.locate(name, data=test_data))["official"]


def test_real_wikitext_lacks_only_its_training_file(test_data):
    files = {path.name: File(path, sha256_file(path)) for path in (test_data / "wikitext-103").iterdir()}
    item, head = entry("wikitext-103"), files.pop("wiki.train.head.tokens")
    assert "digest of wiki.train.tokens" in recognise(item, files | {"wiki.train.tokens": head}).reason
    whole_train = head._replace(sha256=item.whole[1].digests["wiki.train.tokens"])
    assert recognise(item, files | {"wiki.train.tokens": whole_train}).official
