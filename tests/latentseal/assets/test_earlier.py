"""What an earlier release cached, under the folder names that it used, needs no download."""

import hashlib

import pytest

from latentseal import assets
from latentseal.assets.cache import Slot
from latentseal.assets.entries import entry
from latentseal.errors import LatentSealError

BODY = b"weights"
DIGEST = hashlib.sha256(BODY).hexdigest()


def cached(folder, file, facts):
    def fill(out, _):
        (out / file).write_bytes(BODY)
        return facts

    return Slot(folder).ensure(fill)


@pytest.mark.parametrize(
    "folder",
    [
        "coco-train2017-99145d7808",
        "coco-val2017-774cbce8d2",
        "coco-captions-7e1fe6f1d8",
        "wikitext-103-411c44c005",
        "modernbert-base-206a772fff",
        "opt-125m-1055508ad7",
        "videoseal-1.0-1af3393ba1",
        "instruct-pix2pix-78176dbcb2",
        "stable-diffusion-1.4-43093b914e",
        "llama-3.1-8b-instruct-b4ec712a03",
        "hidream-e1-pipeline-9617bd9d2a",
    ],
)
def test_the_pinned_download_is_found(folder):
    item = entry(name := folder.rpartition("-")[0])
    fact = "revision" if item.source.kind == "hub" else "download_sha256"
    found = cached(folder, item.file or "file", {fact: item.pin})
    assert assets.is_local(name)
    assert assets.locate(name) == found / (item.file or "")


def test_an_asset_without_a_pin_keeps_its_folder():
    found = cached("pixmo-cap-d9bf760740", "file", {"revision": "c" * 40})
    assert assets.locate("pixmo-cap") == found


def test_a_download_that_misses_the_pin_must_be_accepted(monkeypatch):
    found = cached("coco-val2017-774cbce8d2", "1.jpg", {"download_sha256": DIGEST})
    assert not assets.is_local("coco-val2017")
    monkeypatch.setenv("LATENTSEAL_ACCEPT", DIGEST)
    assert assets.locate("coco-val2017") == found
    assert not assets.describe("coco-val2017", found)["official"]


@pytest.mark.parametrize("infix", ["-", "-copy-"])
@pytest.mark.parametrize(
    ("name", "fingerprint", "file"),
    [
        ("ffdnet-color", "27db863d3e", "ffdnet_color.pth"),
        ("lpips-alexnet", "bf156084c3", "alexnet.ckpt"),
        ("minilm", "17ed3059c5", "model.safetensors"),
        ("smollm2-135m", "c9b961e2f3", "model.safetensors"),
    ],
)
def test_a_packages_copy_is_found_and_is_named_as_one(name, fingerprint, file, infix):
    folder = cached(f"{name}{infix}{fingerprint}", file, {})
    found = assets.locate(name)
    assert found == folder / (entry(name).file or "")
    assert "pinned" not in assets.describe(name, found)
    (folder / file).write_bytes(b"damaged file")
    with pytest.raises(
        LatentSealError, match=f"'{name}'.*LATENTSEAL_OFFLINE is set.* at {name} in the folder"
    ):
        assets.locate(name)


def test_a_file_that_a_package_renamed_is_found_by_its_digest(catalog, server):
    source = {"kind": "url", "url": f"{server.url}/w.zip", "unzip": ["*w.pth"], "files": {"w.pth": DIGEST}}
    catalog(weights={"file": "w.pth", "source": source})
    folder = cached("weights-copy-0af8efb6d4", "COPY.pth", {})
    assert assets.locate("weights") == folder / "COPY.pth"
    record = assets.describe("weights", folder / "COPY.pth")
    assert (record["sha256"], record["official"], server.requests) == (DIGEST, True, [])
    assert "third party's package" in record["source"]
