"""Runs through the H100 profile and Snakemake's real SLURM executor, on mock commands that run the jobs."""

import os
import signal

import pytest

from latentseal.bench.results.records import read_record
from latentseal.bench.runner.gpus import ON_CPU_VARIABLE
from latentseal.support.forks import VARIABLE
from tests.workflow.conftest import ROOT, Folder
from tests.workflow.mock_slurm import ALIVE, Cluster

pytestmark = pytest.mark.slow

SITE = {
    "# slurm_account: my-project": "slurm_account: our-lab",
    "# gpu_partition: gpu": "gpu_partition: gpu",
    "time_limit: 1440": "time_limit: 2000",
}
CARD = """
payload: {kind: bits, size: 256}
codec: {class: "toy_method:Bytes"}
channel: {class: "troubled:Modelled", args: {model: "model:own"}, gpu: true}
"""


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for job in cluster.jobs():
        if job["state"] in ALIVE:
            cluster.end(job["id"], "CANCELLED")


def log_in(folder, cluster):
    """Returns the flags for a run through the profile, with the site's settings filled in."""
    text = (ROOT / "workflow/profiles/slurm-h100/profile.yaml").read_text()
    for line, filled in SITE.items():
        assert text.count(line) == 1
        text = text.replace(line, filled)
    (profile := cluster.folder / "profile").mkdir()
    (profile / "profile.yaml").write_text(text)
    folder.environment |= {
        "PATH": f"{cluster.install()}{os.pathsep}{os.environ['PATH']}",
        ON_CPU_VARIABLE: "1",
    }
    folder.environment[VARIABLE] = "0"  # or the jobs would leave the cluster for the tests' fork server
    haste = ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]
    return [f"--workflow-profile={profile}", *haste]


def steps(folder):
    log = folder.path / "steps.log"
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def kill_login_shell(run):
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()


@pytest.mark.full
def test_a_time_out_a_preemption_and_a_killed_login_shell_change_no_table(folder, cluster, tmp_path_factory):
    (folder.path / "plugins/toy.yaml").write_text(CARD)
    folder.configure(shards=1, models={"own": {"recipe": "plugins.held_training:Training", "gpus": 2}})
    local = folder.copied(tmp_path_factory.mktemp("local") / "project")
    local.run("main")
    folder.run("main", "--until", "encode")  # A submitted job starts Snakemake twice, so these are done here.
    flags = log_in(folder, cluster)
    for step in (3, 5, 7):
        (folder.path / f"hold-{step}").touch()

    run = folder.start("main", *flags)
    for step, state in ((3, "TIMEOUT"), (5, "PREEMPTED")):
        folder.wait_until(lambda step=step: (step, 2) in steps(folder), run)
        cluster.end(cluster.jobs("train")[-1]["id"], state)
        (folder.path / f"hold-{step}").unlink()
    folder.wait_until(lambda: (7, 2) in steps(folder), run)
    kill_login_shell(run)
    run, survivor = folder.start("main", *flags), cluster.jobs("train")[-1]
    told = f"SLURM job {survivor['id']} (rule_train_wildcards_own)"
    folder.wait_until(lambda: told in (folder.path / "run.log").read_text(), run)
    (folder.path / "hold-7").unlink()
    assert run.wait() == 0, (folder.path / "run.log").read_text()[-6000:]

    assert len(local.tables("main")) == 8
    assert folder.tables("main") == local.tables("main")
    # Each attempt resumed at the last checkpoint, in two processes, and the survivor was not submitted again.
    assert steps(folder) == [(step, 2) for step in (0, 1, 2, 3, 2, 3, 4, 5, 4, 5, 6, 7)]
    assert read_record(folder.results, "train", "own").processes == 2
    asked = [(job["state"], job["gpus"], job["minutes"], job["mb"]) for job in cluster.jobs("train")]
    assert asked == [
        ("TIMEOUT", "h100:2", "1440", "64000"),
        ("PREEMPTED", "h100:2", "2000", "96000"),
        ("COMPLETED", "h100:2", "2000", "128000"),
    ]
    for job in cluster.jobs():
        on_gpu = job["rule"] in ("train", "try_method", "mark", "read_covers", "transmit")
        place = ("gpu", True) if on_gpu else ("cpu", False)
        assert (job["account"], job["partition"], bool(job["gpus"])) == ("our-lab", *place)
    others = [job["comment"] for job in cluster.jobs() if job["rule"] != "train"]
    assert len(others) == len(set(others))


@pytest.mark.full
def test_nothing_is_submitted_for_a_model_that_failed_for_good(folder, cluster):
    (folder.path / "plugins/toy.yaml").write_text(CARD)
    settings = {"corpus": "", "diverges": True}
    folder.configure(shards=1, models={"own": {"recipe": "plugins.recipes:Model", "settings": settings}})
    marks = "results/tiny/trials/marked/toy/notes/0/.complete"
    folder.run(marks, "--until", "encode")
    output = folder.run(marks, *log_in(folder, cluster), "--retries=1", succeeds=False)
    assert "the loss is NaN" in output
    assert [(job["rule"], job["state"]) for job in cluster.jobs()] == [("train", "FAILED")] * 2


@pytest.mark.full
def test_a_miniature_paper_gives_the_tables_of_an_uninterrupted_local_run(cluster, tmp_path_factory):
    local, folder = (Folder(tmp_path_factory.mktemp(name)) for name in ("local", "submitted"))
    for each in (local, folder):
        (each.path / "tiny.yaml").write_text("extends: smoke\n")
    local.run("main")
    flags = log_in(folder, cluster)

    def running(rule):
        return next((job["id"] for job in cluster.jobs(rule) if job["state"] == "RUNNING"), None)

    run = folder.start("main", *flags)
    cluster.end(folder.wait_until(lambda: running("train"), run), "TIMEOUT")
    cluster.end(folder.wait_until(lambda: running("mark"), run), "PREEMPTED")
    folder.wait_until(lambda: running("transmit"), run)
    kill_login_shell(run)
    assert "Waiting for the jobs of an earlier run" in folder.run("main", *flags)
    assert len(local.tables("main")) == 8
    assert folder.tables("main") == local.tables("main")
    completed = [job["comment"] for job in cluster.jobs() if job["state"] == "COMPLETED"]
    assert len(completed) == len(set(completed)) == len(cluster.jobs()) - 2
