import hashlib
import io
import os
import tarfile

import pytest

from latentseal import assets
from latentseal.errors import LatentSealError


def test_an_sdist_comes_from_pips_index_and_none_of_its_code_runs(catalog, server, tmp_path, monkeypatch):
    members = {"setup.py": f"open({str(tmp_path / 'ran')!r}, 'w')".encode(), "data/a.txt": b"wanted"}
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(f"toy-1.0/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    server.files["/toy-1.0.tar.gz"] = packed.getvalue()
    (tmp_path / "index/toy").mkdir(parents=True)
    (tmp_path / "index/toy/index.html").write_text(f'<a href="{server.url}/toy-1.0.tar.gz">toy</a>')
    for variable in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(variable)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_INDEX_URL", (tmp_path / "index").as_uri())
    sdist = {
        "kind": "sdist",
        "requirement": "toy==1.0",
        "archive": "toy-1.0.tar.gz",
        "sha256": hashlib.sha256(packed.getvalue()).hexdigest(),
        "folder": "toy-1.0/data",
        "files": {"a.txt": hashlib.sha256(b"wanted").hexdigest()},
    }
    catalog(
        good={"source": sdist},
        changed={"source": {**sdist, "sha256": "0" * 64}},
        absent={"source": {**sdist, "archive": "toy-2.0.tar.gz"}},
    )
    assert {path.name: path.read_bytes() for path in assets.locate("good").iterdir()} == {"a.txt": b"wanted"}
    with pytest.raises(LatentSealError, match=r"toy-1\.0\.tar\.gz does not have its pinned SHA-256"):
        assets.locate("changed")
    with pytest.raises(LatentSealError, match=r"no index offers toy-2\.0"):
        assets.locate("absent")
    assert not (tmp_path / "ran").exists()
