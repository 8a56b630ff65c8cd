import hashlib
import io
import json
import random
import socket
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from PIL import Image

from latentseal import assets
from latentseal.assets import entries, web
from latentseal.assets.probe import probe
from latentseal.errors import LatentSealError
from latentseal.miniatures.data import MiniCocoCaptions

BODY = random.Random(0).randbytes(300_000)


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def archive(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def weights(catalog, server):
    server.files["/w.pth"] = BODY
    catalog(weights={"file": "w.pth", "source": {"kind": "url", "url": f"{server.url}/w.pth"}})


def interrupt(server, name):
    server.stop_at = 140_000
    with pytest.raises(LatentSealError, match="resumes"):
        assets.locate(name)
    assert not assets.is_local(name)
    server.stop_at = None
    server.requests.clear()


def test_concurrent_jobs_fetch_once_and_record_the_hash(weights, server):
    with ThreadPoolExecutor(4) as pool:
        (path,) = set(pool.map(assets.locate, ["weights"] * 4))
    assert path.read_bytes() == BODY
    assert len(server.requests) == 1
    record = assets.describe("weights", path)
    assert record["official"]
    assert record["sha256"] == record["download_sha256"] == sha256(BODY)


def test_a_later_run_resumes(weights, server):
    interrupt(server, "weights")
    assert assets.locate("weights").read_bytes() == BODY
    ((_, wanted),) = server.requests
    assert 100_000 < int(wanted.removeprefix("bytes=").rstrip("-")) <= 140_000


def test_a_server_without_ranges_starts_again(weights, server):
    interrupt(server, "weights")
    server.ranges = False
    assert assets.locate("weights").read_bytes() == BODY


def test_two_versions_are_never_spliced(weights, server):
    interrupt(server, "weights")
    server.files["/w.pth"] = BODY[::-1]
    assert assets.locate("weights").read_bytes() == BODY[::-1]


def test_a_busy_server_is_asked_again_and_a_missing_file_is_not(weights, server):
    server.statuses = [503, 429, 404]
    with pytest.raises(LatentSealError, match=r"'weights'.*HTTP 404.*LATENTSEAL_DATA"):
        assets.locate("weights")
    assert len(server.requests) == 3


def test_a_damaged_cache_is_fetched_again(weights):
    assets.locate("weights").write_bytes(BODY[::-1])
    assert assets.locate("weights").read_bytes() == BODY


@pytest.mark.parametrize(
    ("body", "pin", "reason"),
    [
        (BODY, sha256(b"other"), f"{sha256(BODY)}, but {sha256(b'other')}"),
        (b"<!DOCTYPE html><p>Sign in", None, "web page"),
        (archive({"data.pkl": b"weights"}).replace(b"weights", b"wrights"), None, "damaged archive"),
    ],
    ids=["pin", "page", "crc"],
)
def test_wrong_content_is_refused(catalog, server, body, pin, reason):
    server.files["/w.pth"] = body
    catalog(weights={"source": {"kind": "url", "url": f"{server.url}/w.pth", "sha256": pin}})
    with pytest.raises(LatentSealError, match=reason):
        assets.locate("weights")
    assert not assets.is_local("weights")


def test_a_download_that_missed_its_pin_can_be_accepted_and_is_not_official(catalog, server, monkeypatch):
    server.files["/w.pth"] = BODY
    source = {"kind": "url", "url": f"{server.url}/w.pth", "sha256": sha256(b"other")}
    catalog(weights={"file": "w.pth", "source": source})
    for _ in range(2):
        with pytest.raises(LatentSealError, match=f"set LATENTSEAL_ACCEPT={sha256(BODY)}"):
            assets.locate("weights")
    monkeypatch.setenv("LATENTSEAL_ACCEPT", sha256(BODY))
    record = assets.describe("weights", assets.locate("weights"))
    assert (record["official"], record["sha256"], record["pinned"]) == (False, sha256(BODY), sha256(b"other"))
    assert len(server.requests) == 2


def test_a_cache_from_before_the_pin_is_found_offline(catalog, server, monkeypatch):
    server.files["/w.pth"] = BODY
    source = {"kind": "url", "url": f"{server.url}/w.pth"}
    catalog(weights={"source": source})
    cached = assets.locate("weights")
    catalog(weights={"source": {**source, "sha256": sha256(BODY)}})
    monkeypatch.setenv("LATENTSEAL_OFFLINE", "1")
    assert entries.entry("weights").pin
    assert assets.locate("weights") == cached
    assert assets.describe("weights", cached)["official"]


def test_offline_sends_no_request(weights, server, monkeypatch):
    monkeypatch.setenv("LATENTSEAL_OFFLINE", "1")
    with pytest.raises(LatentSealError, match="LATENTSEAL_OFFLINE is set"):
        assets.locate("weights")
    assert not server.requests


def test_coco_sample_fetches_only_its_photos(catalog, server, tmp_path):
    MiniCocoCaptions().build(tmp_path / "coco", tmp_path)
    members = {f"annotations/{path.name}": path.read_bytes() for path in (tmp_path / "coco").iterdir()}
    server.files["/a.zip"] = archive({**members, "annotations/instances_val2017.json": b"{}"})
    Image.new("RGB", (64, 48)).save(photo := io.BytesIO(), "JPEG")
    listed = json.loads(members["annotations/captions_val2017.json"])["images"]
    server.files |= {f"/val2017/{item['file_name']}": photo.getvalue()[:-20] for item in listed}
    catalog(
        captions={"source": {"kind": "url", "url": f"{server.url}/a.zip", "unzip": list(members)}},
        val={"source": {"kind": "part", "of": "captions", "file": "captions_val2017.json"}},
        sample={"source": {"kind": "coco-sample", "url": f"{server.url}/val2017", "of": "val", "count": 5}},
    )
    with pytest.raises(LatentSealError, match="not the photo"):
        assets.locate("sample")
    server.files |= {f"/val2017/{item['file_name']}": photo.getvalue() for item in listed}
    server.requests.clear()
    assert len(list(assets.locate("sample").iterdir())) == len(server.requests) == 5
    assert {f"annotations/{path.name}" for path in assets.locate("captions").iterdir()} == set(members)
    assert assets.describe("val", assets.locate("val"))["official"]


def test_a_member_of_an_archive_is_held_to_its_pin(catalog, server):
    server.files["/w.zip"] = archive({"models/w.pth": BODY[::-1]})
    source = {"kind": "url", "url": f"{server.url}/w.zip", "unzip": ["*w.pth"]}
    catalog(weights={"file": "w.pth", "source": source | {"files": {"w.pth": sha256(BODY)}}})
    with pytest.raises(LatentSealError, match=f"but {sha256(BODY)} is pinned"):
        assets.locate("weights")
    server.files["/w.zip"] = archive({"models/w.pth": BODY})
    assert assets.locate("weights").read_bytes() == BODY


def test_require_probes_the_server(weights, server):
    assets.require(["weights"])
    server.shutdown()
    server.server_close()
    with pytest.raises(LatentSealError, match=r"weights .*127.0.0.1:\d+ does not answer"):
        assets.require(["weights"])


def offer_wheel(folder, monkeypatch, files):
    """Make pip find toy==1.0 with these files, and nothing else. Returns it as an asset's source."""
    members = {
        **{f"toy/data/{name}": content for name, content in files.items()},
        "toy/__init__.py": b"",
        "toy-1.0.dist-info/METADATA": b"Metadata-Version: 2.1\nName: toy\nVersion: 1.0\n",
        "toy-1.0.dist-info/WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    (folder / "toy-1.0-py3-none-any.whl").write_bytes(archive(members))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(folder))
    digests = {name: sha256(content) for name, content in files.items()}
    return {"kind": "wheel", "requirement": "toy==1.0", "folder": "toy/data", "files": digests}


def test_wheel_members_come_through_pip_and_are_checked(catalog, tmp_path, monkeypatch):
    wheel = offer_wheel(tmp_path, monkeypatch, {"a.txt": b"wanted"})
    catalog(
        good={"source": wheel},
        changed={"source": {**wheel, "files": {"a.txt": sha256(b"other")}}},
        absent={"source": {**wheel, "requirement": "toy==2.0"}},
    )
    assert [probe(name).state for name in ("good", "absent")] == ["reachable", "unreachable"]
    assert {path.name: path.read_bytes() for path in assets.locate("good").iterdir()} == {"a.txt": b"wanted"}
    with pytest.raises(LatentSealError, match="pinned SHA-256"):
        assets.locate("changed")
    with pytest.raises(LatentSealError, match=r"pip could not download toy==2\.0"):
        assets.locate("absent")


@pytest.fixture
def waits(monkeypatch):
    monkeypatch.setattr(web, "time", SimpleNamespace(sleep=(asked := []).append))
    return asked


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        ("7", 7),
        ("Wed, 21 Oct 2015 07:28:42 GMT", 42),
        ("Wed, 21 Oct 2015 07:00:00 GMT", 0),
        ("86400", 300),
        ("soon", 0),
    ],
)
def test_retry_after_is_honoured_within_a_cap(weights, server, waits, monkeypatch, asked, seconds):
    now = datetime(2015, 10, 21, 7, 28, tzinfo=UTC).timestamp()
    monkeypatch.setattr("urllib3.util.retry.time", SimpleNamespace(time=lambda: now))
    server.statuses = [429]
    server.error_headers = {"Retry-After": asked}
    assert assets.locate("weights").read_bytes() == BODY
    assert waits == [seconds]


def test_a_probe_tells_what_is_left_and_downloads_nothing(weights, server, tmp_path):
    assert probe("weights")[:3] == ("reachable", len(BODY), False)
    assert not server.served
    interrupt(server, "weights")
    assert 159_000 < probe("weights").bytes < 200_000
    server.statuses = [403, 404]
    assert [probe("weights").state for _ in range(2)] == ["denied", "unreachable"]
    assert probe("weights", path=tmp_path / "nowhere").state == "unreachable"
    assets.locate("weights")
    assert probe("weights")[:2] == ("local", 0)


def test_an_offline_probe_opens_no_socket_and_starts_no_pip(monkeypatch):
    monkeypatch.delenv("LATENTSEAL_OFFLINE")
    monkeypatch.setattr(socket, "socket", None)
    monkeypatch.setattr(subprocess, "run", None)
    states = {name: probe(name, offline=True).state for name in assets.names()}
    assert (states.pop("skimage-photos"), states.pop("dense-captions")) == ("local", "unreachable")
    assert set(states.values()) <= {"not asked", "local"}
    assert states["llama-3.1-8b-instruct"] == states["minilm"] == "not asked"
