"""Snakemake's own flags, a second executor and its oldest version work as in any workflow."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest

from tests.workflow.conftest import ROOT
from tests.workflow.test_following import CARD, MODEL, NOTHING
from tests.workflow.test_staleness import CONFIG

pytestmark = pytest.mark.slow

MARKS = "results/tiny/trials/marked/toy/notes/0/.complete"


@pytest.fixture
def project(finished, tmp_path):
    return finished.copied(tmp_path / "project")


def test_the_graph_the_summary_and_the_report(project):
    assert re.search(r'label = "encode\\n.*method: toy', project.run("all", "--dag"))
    summary = project.run("all", "--summary")
    assert re.search(r"results/tiny/samples.parquet\t.*\tsamples\t.*\tok\tno update", summary)
    assert "update pending" not in summary
    project.run("all", "--report", "snakemake.zip")
    assert [name for name in zipfile.ZipFile(project.path / "snakemake.zip").namelist() if "roc.png" in name]


def test_touch_accepts_an_edit_and_forcerun_runs_the_later_jobs_too(project):
    with (project.path / "plugins/toy_method.py").open("a") as module:
        module.write("HARMLESS = True\n")
    assert NOTHING in project.run("all", "--rerun-triggers", "mtime", "params", "input")
    assert "rule mark:" in project.run("-n", "all")
    project.run("--touch", "all")
    assert NOTHING in project.run("all")
    ran = project.stages_run_by("results/tiny/samples.parquet", "--forcerun", "decode")
    assert ran == {"decode", "score", "gather_scores", "samples"}


def test_without_snakemakes_folder_nothing_is_trained_again_and_no_change_is_missed(folder):
    (folder.path / "plugins/toy.yaml").write_text(CARD)
    folder.configure(**CONFIG)
    folder.run(MARKS)
    shutil.rmtree(folder.path / ".snakemake")
    os.utime(folder.results / "corpora/notes/.complete")
    assert not folder.stages_run_by(MARKS)
    shutil.rmtree(folder.path / ".snakemake")
    folder.configure(**CONFIG, psnr=40)
    assert folder.stages_run_by(MARKS) == {"try_method", "mark"}
    assert (folder.path / "calls.log").read_text() == "train\n"
    assert (folder.path / MODEL / "weights").is_file()


def test_resources_for_a_rule_that_is_not_there_are_refused(folder):
    output = folder.run("-n", "all", "--set-resources", "train_gpu:runtime=9", succeeds=False)
    assert "'train_gpu', which is no rule" in output


@pytest.mark.parametrize(
    "target", ["results/tiny/pairs/notes.parquet", pytest.param("main", marks=pytest.mark.full)]
)
def test_another_executor_gives_the_same_files(folder, tmp_path_factory, target):
    folder.configure(shards=1)
    local = folder.copied(tmp_path_factory.mktemp("local") / "project")
    local.run(target)
    (folder.path / "submit").write_text('#!/bin/sh\necho >> submitted\nsh "$1" > /dev/null 2>&1 &\necho $!\n')
    (folder.path / "submit").chmod(0o755)
    flags = ["--executor=cluster-generic", "--cluster-generic-submit-cmd=./submit", "--jobs=2"]
    folder.run(target, *flags, "--seconds-between-status-checks=1")
    assert len((folder.path / "submitted").read_text()) >= 3
    for name in ("pairs/notes.parquet", *(f"main/tables/{table}" for table in local.tables("main"))):
        assert (folder.results / name).read_bytes() == (local.results / name).read_bytes()


@pytest.mark.skipif(not os.environ.get("LATENTSEAL_TEST_INSTALL"), reason="set LATENTSEAL_TEST_INSTALL=1")
def test_the_oldest_snakemake_that_is_allowed_gives_the_same_tables(folder, finished, tmp_path_factory):
    """The other tests use the lock's, which is the newest."""
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (oldest,) = re.findall(r"\bsnakemake>=([\d.]+)", " ".join(required))
    older = tmp_path_factory.mktemp("snakemake")
    install = ["install", "--quiet", "--no-deps", f"--target={older}", f"snakemake=={oldest}", "appdirs"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    folder.environment |= {"PYTHONPATH": str(older)}
    folder.environment.pop("LATENTSEAL_FORKS")
    assert folder.run("--version").startswith(oldest)
    (folder.path / "plugins/useless.yaml").write_text('attack: {class: "troubled:useless"}')
    done = folder.bench()
    assert "The results lack the attack useless" in done.stderr
    assert re.search(r"[1-9]\d*/\d+ jobs", done.stderr)
    (folder.path / "plugins/useless.yaml").unlink()
    folder.run("all")
    assert folder.tables() == finished.tables()
    assert NOTHING in folder.run("all")
