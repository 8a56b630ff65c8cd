"""Folders: texts by name, several processes, progress, and what is passed over."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest
from PIL import Image

from latentseal import api
from latentseal.cli import batch
from latentseal.errors import LatentSealWarning

TABLE = "file,caption\nimg1.jpg,Ann\nimg2.jpg,Bob\nimg10.jpg,Cy\n"


@pytest.fixture
def album(run):
    Path("in").mkdir()
    for number in (1, 2, 10):
        Image.open("cat.png").save(f"in/img{number}.jpg", quality=95)


def test_in_several_processes_each_photo_gets_its_own_row(run, album):
    Path("n.csv").write_text(TABLE)
    status, out, _ = run("embed", "in", "out", "--text-file", "n.csv", "--jobs", 2)
    assert (status, out) == (0, "out/img1.jpg: Ann\nout/img10.jpg: Cy\nout/img2.jpg: Bob\n")
    assert run("extract", "out")[1] == out
    Path("empty").mkdir()
    status, out, _ = run("extract", "out/img2.jpg", "empty", "out/img1.jpg", "--json", "--jobs", 2)
    assert (status, [json.loads(line)["text"] for line in out.splitlines()]) == (2, ["Bob", None, "Ann"])


def test_blank_cells_stop_everything(run, album):
    Path("n.csv").write_text(TABLE.replace("Bob", "").replace("Cy", ""))
    status, out, errors = run("embed", "in", "out", "--text-file", "n.csv")
    assert (status, out, Path("out").exists()) == (2, "", False)
    assert "line 3: the text for 'img2.jpg' is blank" in errors and "line 4" in errors


def test_notes_are_plain_lines_below_a_bar_on_a_terminal(run, album, monkeypatch):
    def embed_file(photo, copy, text, **settings):
        for _ in range(2):
            warnings.warn("its IPTC is lost.", LatentSealWarning, stacklevel=1)
        return text

    monkeypatch.setattr(api, "embed_file", embed_file)
    for name in ("a.CR2", "b.jxl", "notes.txt"):
        Path("in", name).touch()
    assert run("embed", "in", "out", "--text", "A cat")[2].splitlines() == [
        "in/a.CR2: passed over, as .CR2 files cannot be read.",
        "in/b.jxl: passed over, as .jxl files cannot be read.",
        "in: passed over 2 files in a picture format that cannot be read and 1 file of other kinds.",
        *(f"in/img{number}.jpg: its IPTC is lost." for number in (1, 10, 2)),
        "Sealed 3 of 3 photos.",
    ]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "3/3" in run("embed", "in", "out", "--text", "A cat")[2]


def test_workers_are_bounded_by_cores_memory_and_the_work(run, monkeypatch):
    photos = [Path("cat.png")] * 200
    monkeypatch.setattr(batch, "available_cores", lambda: 4)
    monkeypatch.setattr(batch, "_free_memory", lambda: 10**12)
    assert (batch.count_workers(photos, None), batch.count_workers(photos[:3], None)) == (4, 1)
    monkeypatch.setattr(batch, "_free_memory", lambda: 10**6)
    assert (batch.count_workers(photos, None), batch.count_workers(photos, 3)) == (1, 3)


@pytest.mark.slow
def test_ctrl_c_leaves_only_whole_files(run):
    Path("in").mkdir()
    for number in range(200):
        shutil.copy("cat.png", f"in/{number}.png")
    command = [sys.executable, "-m", "latentseal", "embed", "in", "out", "--text", "A cat", "--jobs", "2"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True,
        env={**os.environ, "PYTHONPATH": str(Path(api.__file__).parents[1])},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:  # fmt: skip
        for _ in range(3):
            process.stdout.readline()
        while process.poll() is None and not list(Path("out").glob(".partial*")):
            time.sleep(0.002)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (130, False), errors
    assert not list(Path("out").glob(".*"))
    assert 3 <= run("extract", "out", "--jobs", 1)[1].count("A cat") == len(list(Path("out").iterdir())) < 200
