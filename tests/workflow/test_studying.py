"""What happens in the course of a study, and must never leave a wrong number or a silent run."""

import subprocess
import sys

import pandas as pd
import psutil
import pytest
from PIL import Image

from latentseal.cli import main

pytestmark = pytest.mark.slow

CARD = (
    'payload: {kind: bits, size: 256}\ncodec: {class: "toy_method:Bytes"}\nchannel: {class: "%s", args: %s}'
)
SAMPLES, MARKS = "results/tiny/samples.parquet", "results/tiny/trials/marked/toy/notes/0/.complete"


def test_a_plugin_runs_again_whenever_its_answers_change(folder, tmp_path_factory):
    (folder.path / "plugins/toy.yaml").write_text(CARD % ("hidden:Hidden", "{}"))
    (data := folder.path / "plugins/data").mkdir()
    Image.new("L", (4, 4), 0).save(data / "pattern.png")
    (data / "mapped.raw").write_bytes(b"\0")
    (data / "step-1").touch()
    (elsewhere := tmp_path_factory.mktemp("scratch") / "weights").write_text("0")
    folder.environment["WEIGHTS_ELSEWHERE"] = str(elsewhere)
    folder.configure(shards=1, attacks=[])

    def recovered():
        folder.run(SAMPLES)
        return pd.read_parquet(folder.path / SAMPLES).query("attack == 'identity'")["exact"].mean()

    assert recovered() > 0.5
    changes = [
        lambda: Image.new("L", (4, 4), 9).save(data / "pattern.png"),
        lambda: elsewhere.write_text("1"),
        lambda: (data / "mapped.raw").write_bytes(b"\1"),
        (data / "step-2").touch,
        (data / "override").touch,
        lambda: folder.environment.update(FLIP="1"),
    ]
    # Each change undoes the last, so every second one brings back the answers of the finished run.
    for number, change in enumerate(changes[:-1]):
        change()
        assert ("rule transmit:" in folder.run("-n", SAMPLES)) == (number % 2 == 0)
    assert recovered() == 0
    changes[-1]()
    assert recovered() > 0.5


def test_no_table_of_another_config_stays_among_the_current_ones(finished, tmp_path):
    project = finished.copied(tmp_path / "project")
    project.run("main")
    assert project.tables("main") and project.tables() == finished.tables()
    project.configure(psnr=46)
    assert "no longer hold" in project.run("table2")
    assert project.tables().keys() == {"headline.csv", "robustness.csv", "corpora.csv"}
    assert "46" in (project.results / "provenance.json").read_text()
    assert not project.tables("main") and not (project.results / "report.html").exists()
    assert project.tables("outdated")["roc.csv"] == finished.tables()["roc.csv"]
    # The same holds if the run stops once it has replaced the rows.
    (project.results / "figures/fidelity.png").mkdir()
    project.configure(psnr=46, attacks=["jpeg_60"])
    project.run("tables/fidelity", succeeds=False)
    assert not project.tables().keys() & {"headline.csv", "robustness.csv"}


@pytest.mark.parametrize(
    ("how", "told"), [("segfault", "ended by SIGSEGV"), ("exit", "exited with status 7")]
)
def test_a_crash_is_named_for_what_it_was(folder, how, told):
    (folder.path / "plugins/toy.yaml").write_text(CARD % ("hidden:Ending", f"{{how: {how}}}"))
    output = folder.run(MARKS, succeeds=False)
    assert f"The results lack the method toy. Its process {'was ' * (how == 'segfault')}{told}" in output
    assert "out of memory" not in output
    log = (folder.results / "logs/mark/toy/notes/0.log").read_text()
    assert ('hidden.py", line' in log) == (how == "segfault")


def test_a_plugin_that_never_ends_is_named_and_a_request_to_stop_ends_every_process(folder):
    (folder.path / "plugins/toy.yaml").write_text(CARD % ("hidden:Ending", "{how: sleep}"))
    folder.environment.pop("LATENTSEAL_FORKS")
    command = [sys.executable, "-m", "latentseal", "bench", "--experiment=tiny.yaml", MARKS]
    with (folder.path / "run.log").open("w") as log:
        run = subprocess.Popen(command, cwd=folder.path, env=folder.environment, stderr=log)
    folder.wait_until((folder.path / "marking").exists, run)
    processes = psutil.Process(run.pid).children(recursive=True)
    run.terminate()
    assert run.wait(120) != 0
    alive = psutil.wait_procs(processes, timeout=20)[1]
    assert not [each for each in alive if each.status() != psutil.STATUS_ZOMBIE]
    assert "Stopped while running: mark toy." in (folder.path / "run.log").read_text()


def test_a_full_disk_stops_the_run_which_says_so_and_resumes(folder, finished):
    (disk := folder.path / "results").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=400k", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small disk")
    try:
        done = folder.bench()
        assert done.returncode != 0
        assert "Error: The disk that holds results/tiny is full" in done.stderr
        subprocess.run(["mount", "-o", "remount,size=100m", disk], check=True)
        folder.run("all")
        assert folder.tables() == finished.tables()
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize("limit", [["--cores=2"], ["--resources", "gpu=1"]])
def test_a_flag_that_would_lower_what_a_cluster_is_asked_for_is_refused(folder, limit):
    model = {"recipe": "plugins.recipes:Model", "settings": {"corpus": ""}, "gpus": 2, "threads": 4}
    folder.configure(models={"own": model})
    submit = ["--executor=cluster-generic", "--cluster-generic-submit-cmd=false", "--jobs=1"]
    output = folder.run("results/tiny/models/own", *submit, *limit, succeeds=False)
    assert f"On a cluster, {' '.join(limit).partition('=')[0]} would lower" in output


def test_a_study_alone_gives_its_table_and_can_be_drawn_again(folder, tmp_path_factory):
    folder.configure(studies={"corpus_statistics": None})
    assert folder.stages_run_by("table6") == {"split", "measure", "gather_study", "draw"}
    out = tmp_path_factory.mktemp("paper")
    assert main(["report", str(folder.results), "--out", str(out), "--only", "table6"]) == 0
    assert (out / "tables/datasets.csv").read_text() == folder.tables()["datasets.csv"]
