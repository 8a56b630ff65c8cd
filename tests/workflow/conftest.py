"""A working folder with generated photos and text, and a toy method that costs nothing to run."""

import os
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from unittest import mock

import pytest
from ruamel.yaml import YAML

from latentseal.bench.results.records import read_records
from latentseal.miniatures.data import MiniPhotos, MiniTokenizer
from latentseal.support import forks

ROOT = Path(__file__).parents[2]
TINY = {
    "tokenizer": "tokenizer",
    "max_tokens": 8,
    "pairs": 6,
    "sbert": None,
    "visibility": {"metrics": []},
    "payloads": {"pairs": 0},
    "covers": {"test": {"sources": ["photos"], "min_side": 32}},
    "corpora": {"notes": {"source": "notes.txt", "hard_fraction": 0.25}},
    "methods": ["toy"],
    "attacks": ["noise_10", "crop_90", "jpeg_60"],
}


@cache
def shared_server(purpose):
    """The toy runs share a fork server for each purpose, where each would import everything again."""
    with mock.patch.dict(os.environ):
        forks.start_server()
        return os.environ.get(forks.VARIABLE, "0")


class Folder:
    def __init__(self, path):
        self.path = path
        self.results = path / "results/tiny"
        self.environment = os.environ | {"LATENTSEAL_OFFLINE": "1"}

    def furnish(self):
        self.environment[forks.VARIABLE] = shared_server("jobs")
        MiniPhotos(count=4, side=64).build(self.path / "photos", self.path)
        (self.path / "photos/broken.jpg").write_text("no photo")
        MiniTokenizer().build(self.path / "tokenizer", self.path)
        lines = (f"the dog {number} passes a tree" for number in range(200))
        (self.path / "notes.txt").write_text("\n".join(lines))
        shutil.copytree(Path(__file__).with_name("plugins"), self.path / "plugins")
        self.configure()
        return self

    def configure(self, **changes):
        YAML().dump(TINY | changes, self.path / "tiny.yaml")

    def command(self, *arguments, experiment="tiny.yaml", options=()):
        start = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--cores", "8"]
        return [*start, *arguments, "--config", f"experiment={experiment}", *options]

    def run(self, *arguments, succeeds=True, **options):
        command = self.command(*arguments, **options)
        # Importing Snakemake is half of a short run. `start`, `bench` and runs without forks do it afresh.
        if self.environment.get(forks.VARIABLE, "0") != "0":
            command[2:3] = ["tests.workflow.warm_snakemake", shared_server("snakemake")]
        done = subprocess.run(
            command,
            cwd=self.path,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert (done.returncode == 0) == succeeds, done.stdout[-6000:]
        return done.stdout

    def tickets(self):
        """Each job's changes whenever the job does its work."""
        return {(entry.stage, entry.name): entry.ticket for entry in read_records(self.results)}

    def stages_run_by(self, *arguments, **options):
        """The stages whose jobs really ran. What the run printed is left in `output`."""
        before = self.tickets()
        self.output = self.run(*arguments, **options)
        return {stage for (stage, _), _ in self.tickets().items() - before.items()}

    def tables(self, within="."):
        return {path.name: path.read_text() for path in (self.results / within).glob("tables/*.csv")}

    def at(self, path):
        """The same project, after it was moved or copied there."""
        other = Folder(path)
        other.environment = dict(self.environment)
        return other

    def copied(self, path):
        """As `cp -r` would, which gives every file a new time."""
        return self.at(shutil.copytree(self.path, path, symlinks=True, copy_function=shutil.copyfile))

    def start(self, *arguments, **options):
        """A run in the background, with its output in run.log."""
        with (self.path / "run.log").open("w") as log:
            command = self.command(*arguments, **options)
            return subprocess.Popen(
                command, cwd=self.path, env=self.environment, stdout=log, stderr=log, start_new_session=True
            )

    def wait_until(self, condition, run):
        deadline = time.monotonic() + 600
        while not (found := condition()):
            assert run.poll() is None, (self.path / "run.log").read_text()[-6000:]
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found

    def bench(self, *arguments):
        command = [sys.executable, "-m", "latentseal", "bench", "--experiment", "tiny.yaml", *arguments]
        return subprocess.run(command, cwd=self.path, env=self.environment, capture_output=True, text=True)


@pytest.fixture
def empty_folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path).furnish()


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """After a whole run. Tests that change its config put it back."""
    folder = Folder(tmp_path_factory.mktemp("finished")).furnish()
    folder.first_run = folder.bench()
    assert folder.first_run.returncode == 0, folder.first_run.stderr
    return folder
