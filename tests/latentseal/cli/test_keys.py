import re
from pathlib import Path

import pytest

SECRET = "correct-horse-battery"


def test_keygen_makes_private_fresh_keys_and_replaces_none(run):
    assert re.fullmatch("[0-9a-f]{64}\n", first := run("keygen")[1])
    assert run("keygen", "my.key") == (0, "", "")
    saved = Path("my.key").read_text()
    assert len(saved) == len(first) and saved != first
    assert Path("my.key").stat().st_mode & 0o077 == 0
    assert run("keygen", "my.key")[0] == 2
    assert Path("my.key").read_text() == saved


def test_every_source_gives_the_same_key_and_none_reaches_the_file(run, monkeypatch):
    assert SECRET not in str(run("embed", "cat.png", "out.tif", "--text", "A cat", "--key", SECRET))
    assert SECRET.encode() not in Path("out.tif").read_bytes()
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        Path("my.key").write_bytes(f"{SECRET}\r\n".encode(encoding))
        assert run("extract", "out.tif", "--key-file", "my.key") == (0, "A cat\n", "")
    monkeypatch.setenv("LATENTSEAL_KEY", SECRET)
    assert run("extract", "out.tif") == (0, "A cat\n", "")
    monkeypatch.delenv("LATENTSEAL_KEY")
    assert "No key" in run("extract", "out.tif")[2]


@pytest.mark.parametrize(
    "arguments",
    [
        f"extract cat.png --key-file {SECRET}",
        f"extract cat.png --kye={SECRET}",
        f"--key {SECRET} extract cat.png",
        f"extract --method --key {SECRET}",
        f"embed cat.png out.png --text --key {SECRET}",
        f"embed cat.png out.png --text a --key my {SECRET}",
    ],
)
def test_a_slip_does_not_echo_the_key(run, arguments):
    status, out, errors = run(*arguments.split())
    assert status == 2
    assert SECRET not in out + errors


def test_a_crashing_plugin_neither_shows_the_key_nor_passes_for_no_message(run):
    Path("careless.py").write_text("class Careless:\n    def extract(self, images, key):\n        int(key)\n")
    Path("careless.yaml").write_text("method: {class: careless:Careless}")
    Path("my.key").write_text(SECRET)
    status, _, errors = run("extract", "cat.png", "--method", "careless.yaml", "--key-file", "my.key")
    assert status == 2
    assert "careless.py" in errors and "<key>" in errors and SECRET not in errors
