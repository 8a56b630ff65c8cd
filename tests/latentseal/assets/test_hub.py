"""Repositories come through huggingface_hub, into its cache."""

import hashlib
import random
import shutil
import subprocess
import sys

import huggingface_hub
import pytest

from latentseal import assets
from latentseal.assets import entries
from latentseal.assets.cache import Slot
from latentseal.assets.probe import probe
from latentseal.errors import LatentSealError
from tests import hub
from tests.hub import COMMIT, add_repository

BODY = random.Random(0).randbytes(300_000)
NOTE = b"Generated for a test.\n"
MODEL = {"config.json": b"{}", "model.safetensors": BODY, "tokenizer.json": b"[]"}


@pytest.fixture
def repository(server):
    files = {"README.md": NOTE, "data/train.parquet": BODY, "unwanted.bin": b"x"}
    add_repository(server, "a/b", files, kind="dataset")
    return {"kind": "hub", "repo": "a/b", "repo_type": "dataset", "allow": ["README.md", "data/*.parquet"]}


def downloads(server):
    return sorted(path.rpartition("/")[2] for path in server.served if "/resolve/" in path)


def test_files_go_to_the_hubs_own_cache_and_their_commit_is_recorded(catalog, server, repository):
    catalog(corpus={"source": repository})
    folder = assets.locate("corpus")
    assert (folder / "data/train.parquet").read_bytes() == BODY
    theirs = huggingface_hub.try_to_load_from_cache("a/b", "data/train.parquet", repo_type="dataset")
    assert theirs == str(folder / "data/train.parquet")
    server.requests.clear()
    record = assets.describe("corpus", assets.locate("corpus"))
    assert (record["revision"], record["files"], record["official"]) == (COMMIT, 2, True)
    assert assets.is_local("corpus")
    assert not server.requests


def test_a_damaged_file_is_fetched_again_and_no_other(catalog, server, repository):
    catalog(corpus={"source": repository})
    (assets.locate("corpus") / "data/train.parquet").write_bytes(BODY[::-1])
    server.served.clear()
    assert (assets.locate("corpus") / "data/train.parquet").read_bytes() == BODY
    assert downloads(server) == ["train.parquet"]


def test_a_damaged_model_is_not_used_offline(catalog, server, monkeypatch):
    add_repository(server, "o/m", MODEL)
    (assets.locate("hub:o/m") / "model.safetensors").write_bytes(BODY[::-1])
    monkeypatch.setenv("LATENTSEAL_OFFLINE", "1")
    with pytest.raises(LatentSealError, match="LATENTSEAL_OFFLINE is set"):
        assets.locate("hub:o/m")


def test_a_part_of_a_commit_that_the_hub_has_dropped_gives_way_to_the_branch(catalog, server):
    add_repository(server, "o/m", MODEL)
    huggingface_hub.snapshot_download("o/m", allow_patterns=["*.json"])
    server.files.clear()
    add_repository(server, "o/m", MODEL, "e" * 40)
    assert assets.locate("hub:o/m").name == "e" * 40


def test_pinned_digests_are_checked_though_the_hub_vouches_for_the_file(catalog, server, monkeypatch):
    add_repository(server, "o/m", MODEL)
    found, pinned = hashlib.sha256(BODY).hexdigest(), "1" * 64
    catalog(model={"source": {"kind": "hub", "repo": "o/m", "files": {"model.safetensors": pinned}}})
    for _ in range(2):
        with pytest.raises(LatentSealError, match=f"{found}, but {pinned} is pinned"):
            assets.locate("model")
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    with pytest.raises(LatentSealError):
        assets.locate("model")
    monkeypatch.delenv("HF_HUB_OFFLINE")
    monkeypatch.setenv("LATENTSEAL_ACCEPT", found)
    assert (assets.locate("model") / "model.safetensors").read_bytes() == BODY


def test_the_pinned_commit_is_asked_for_and_another_must_be_accepted(
    catalog, server, repository, monkeypatch
):
    catalog(
        kept={"source": {**repository, "revision": COMMIT}},
        gone={"source": {**repository, "revision": "d" * 40}},
    )
    assert "pinned" not in assets.describe("kept", assets.locate("kept"))
    assert f"/api/datasets/a/b/revision/{COMMIT}" in server.served
    with pytest.raises(LatentSealError, match=f"{COMMIT}, but {'d' * 40}.*LATENTSEAL_ACCEPT={COMMIT}"):
        assets.locate("gone")
    monkeypatch.setenv("LATENTSEAL_ACCEPT", COMMIT)
    record = assets.describe("gone", assets.locate("gone"))
    assert (record["revision"], record["pinned"]) == (COMMIT, "d" * 40)


def test_a_hub_name_takes_the_weights_once_and_stays_at_its_commit(catalog, server):
    spare = {
        "pytorch_model.bin": b"1",
        "tf_model.h5": b"2",
        "onnx/model.onnx": b"3",
        "head/weights.bin": b"4",
    }
    add_repository(server, "o/m", MODEL | spare)
    add_repository(server, "o/m", MODEL | {"config.json": b"[1]"}, "e" * 40, revisions=["v1"])
    first = assets.locate("hub:o/m")
    assert downloads(server) == sorted([*MODEL, "weights.bin"])
    assert assets.describe("hub:o/m", first)["revision"] == COMMIT
    assert assets.describe("hub:o/m@v1", assets.locate("hub:o/m@v1"))["revision"] == "e" * 40
    add_repository(server, "o/m", MODEL | {"config.json": b"[2]"}, "f" * 40)
    assert assets.locate("hub:o/m") == first
    # The user updates the branch; a run that began before keeps what it found.
    huggingface_hub.snapshot_download("o/m", endpoint=server.url)
    assert (assets.locate("hub:o/m").name, assets.locate("hub:o/m", commit=COMMIT)) == ("f" * 40, first)


@pytest.mark.parametrize("name", ["hub:gpt2", "hub:a/b/c", "hub:a/b@", "hub:../b", "hub:a/b@x/../y"])
def test_a_malformed_hub_name_is_refused(name):
    with pytest.raises(LatentSealError, match="hub:OWNER/NAME@REVISION"):
        assets.locate(name)


@pytest.mark.parametrize("switch", [None, "HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE", "no server"])
def test_a_model_that_another_library_fetched_is_not_fetched_again(catalog, server, monkeypatch, switch):
    add_repository(server, "o/m", MODEL | {"README.md": NOTE})
    huggingface_hub.snapshot_download("o/m", endpoint=server.url, allow_patterns=[*MODEL])
    server.served.clear()
    if switch == "no server":
        server.files.clear()
    elif switch:
        monkeypatch.setenv(switch, "1")
    assets.require(["hub:o/m"])
    assert (assets.locate("hub:o/m") / "model.safetensors").read_bytes() == BODY
    assert downloads(server) == ([] if switch else ["README.md"])


def test_a_tokenizer_in_the_cache_does_not_pass_for_its_model(catalog, server, monkeypatch):
    add_repository(server, "o/m", MODEL)
    huggingface_hub.snapshot_download("o/m", endpoint=server.url, allow_patterns=["*.json"])
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    with pytest.raises(LatentSealError, match=r"hub:o/m .*HF_HUB_OFFLINE is set.* at o/m in the folder"):
        assets.require(["hub:o/m"])


def test_what_a_release_cached_is_found_offline(catalog, server, repository, monkeypatch):
    catalog(corpus={"source": repository})

    def as_released(out, _):
        (out / "README.md").write_bytes(NOTE)
        return {"revision": COMMIT}

    cached = Slot(f"corpus-{entries.entry('corpus').fingerprint}").ensure(as_released)
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    assert assets.locate("corpus") == cached
    assert assets.describe("corpus", cached)["revision"] == COMMIT


def test_a_gated_repository_is_explained_and_the_token_is_sent(catalog, server, repository, monkeypatch):
    catalog(corpus={"source": {**repository, "gated": True}})
    with pytest.raises(LatentSealError, match=r"gated.*HF_TOKEN"):
        assets.require(["corpus"])
    server.token = "made-up"
    with pytest.raises(LatentSealError, match=r"401.*gated.*HF_TOKEN"):
        assets.locate("corpus")
    found = probe("corpus")  # The listing is open to all.
    assert (found.state, "HF_TOKEN" in found.advice) == ("denied", True)
    monkeypatch.setenv("HF_TOKEN", "made-up")
    assert probe("corpus")[:3] == ("reachable", len(BODY) + len(NOTE), True)
    assert not downloads(server)
    assert (assets.locate("corpus") / "README.md").read_bytes() == NOTE


def test_the_check_before_a_run_names_a_repository_that_a_live_hub_lacks(catalog, server, repository):
    catalog(corpus={"source": repository})
    assets.require(["corpus"])
    with pytest.raises(LatentSealError, match=r"hub:o/absent .*HTTP 404"):
        assets.require(["corpus", "hub:o/absent"])
    server.shutdown()
    server.server_close()
    assert probe("corpus").state == "unreachable"


def test_a_busy_hub_is_named_and_the_next_run_fetches(catalog, server, repository):
    catalog(corpus={"source": repository})
    server.statuses = [503]
    with pytest.raises(LatentSealError, match=r"did not list a/b \(HTTP 503"):
        assets.locate("corpus")
    assert (assets.locate("corpus") / "README.md").read_bytes() == NOTE


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_mirror_with_its_own_certificate_is_trusted_through_ssl_cert_file(server, tmp_path):
    import ssl

    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mirror -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    accept = server.get_request
    server.get_request = lambda: (context.wrap_socket((pair := accept())[0], server_side=True), pair[1])
    server.url = server.url.replace("http", "https")
    add_repository(server, "o/m", MODEL)
    code = (
        "from latentseal import assets; from latentseal.assets.web import ask_size;"
        f"assets.require(['hub:o/m']); assets.locate('hub:o/m'); ask_size('{server.url}/api/models/o/m', 4)"
    )
    plain = {name: value for name, value in hub.environment(server, tmp_path).items() if "_CA_" not in name}
    for variables, status in ((plain, 1), (plain | {"SSL_CERT_FILE": str(certificate)}, 0)):
        done = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
    assert downloads(server) == sorted(MODEL)
