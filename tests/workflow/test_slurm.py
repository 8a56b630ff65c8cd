"""Jobs through the H100 profile, on a real SLURM that listens on loopback alone."""

import os
import re
import shutil
import socket
import stat
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from latentseal.bench.cluster.slurm import Nodes, read_nodes
from latentseal.bench.runner.gpus import ON_CPU_VARIABLE
from latentseal.support.forks import VARIABLE

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not os.environ.get("LATENTSEAL_TEST_SLURM"), reason="needs root: set LATENTSEAL_TEST_SLURM=1"
    ),
]

PROFILE = Path(__file__).parents[2] / "workflow/profiles/slurm-h100"
# The executor drops SLURM_CONF from its jobs, so the files must be where SLURM looks by default.
CONFIGURATION = Path("/etc/slurm")

SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
GresTypes=gpu
MinJobAge=3600
SchedulerParameters=batch_sched_delay=0,sched_interval=1
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName={host} NodeAddr=127.0.0.1 CPUs=32 RealMemory=512000 Gres=gpu:h100:4
PartitionName=all Nodes={host} Default=YES State=UP
PartitionName=urgent Nodes={host} PriorityTier=2 State=UP
"""
# The plugin waits 10 s longer after each check that finds no job ended, so its checks wait for the jobs.
PATIENT_SQUEUE = """\
#!/bin/sh
case "$*" in *--name*) while [ -n "$({squeue} --noheader)" ]; do sleep 0.2; done;; esac
exec {squeue} "$@"
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "SLURM kept us waiting"
        time.sleep(0.1)


@pytest.fixture
def slurm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    files = {
        "slurm.conf": SLURM_CONF.format(
            host=socket.gethostname().split(".")[0], ports=[free_port(), free_port()], folder=folder
        ),
        "gres.conf": f"Name=gpu Type=h100 File={folder}/gpu[0-3]\n",
    }
    if existing := [name for name in files if (CONFIGURATION / name).exists()]:
        pytest.fail(
            f"{CONFIGURATION} already holds {existing}; this test will not overwrite a real cluster's files"
        )
    for number in range(4):
        os.mknod(folder / f"gpu{number}", stat.S_IFCHR | 0o600, Path(os.devnull).stat().st_rdev)
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)

    with ExitStack() as cleanup:

        def start(*command):
            daemon = subprocess.Popen(command, cwd=folder)
            cleanup.callback(daemon.wait, 60)
            cleanup.callback(daemon.terminate)

        CONFIGURATION.mkdir(exist_ok=True)
        for name, content in files.items():
            with (CONFIGURATION / name).open("x") as file:
                cleanup.callback((CONFIGURATION / name).unlink)
                file.write(content)
        paths = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start(
            "munged",
            "--foreground",
            "--force",
            *(f"--{flag}={folder}/munge.{end}" for flag, end in paths.items()),
        )
        wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T", "--partition=all").strip() == "idle")
        cleanup.callback(ask, "scancel", "--me")
        yield


def run_through_profile(folder, *targets, retries=0, **options):
    squeue = folder.path / "bin/squeue"
    squeue.parent.mkdir(exist_ok=True)
    squeue.write_text(PATIENT_SQUEUE.format(squeue=shutil.which("squeue")))
    squeue.chmod(0o755)
    folder.environment["PATH"] = os.pathsep.join([str(squeue.parent), os.environ["PATH"]])
    folder.environment[ON_CPU_VARIABLE] = "1"  # the H100s are dummies
    folder.environment.pop(VARIABLE, None)  # or the jobs would leave SLURM for the tests' fork server
    # This SLURM has no accounting database.
    flags = ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=1"]
    flags += ["--seconds-between-status-checks=1", f"--retries={retries}", f"--workflow-profile={PROFILE}"]
    return folder.run(*targets, *flags, **options)


def submit(folder, *targets, on_gpus=("train", "transmit"), **options):
    """Run the targets through the profile, and check what each rule's job asked for. Returns the rules."""
    run_through_profile(folder, *targets, **options)
    jobs = {
        re.search(r"Comment=rule_(\w+?)(?:_wildcards_|\s)", line)[1]: line
        # Of a rule with and without GPUs, such as `train`, this keeps a job that has one.
        for line in sorted(
            ask("scontrol", "--oneliner", "show", "job").splitlines(), key=lambda line: "h100" in line
        )
    }
    for rule, line in jobs.items():
        assert "JobState=COMPLETED" in line
        assert ("gpu:h100:" in line) == (rule in on_gpus)
    assert "TimeLimit=1-00:00:00" in jobs["train"]
    return jobs.keys()


def test_jobs_run_on_the_cluster_with_gpus_only_where_they_are_used(slurm, folder):
    assert Nodes("all", True, True, float("inf"), 512000, 32, {"h100": 4}) in read_nodes()  # for the doctor
    folder.configure(
        models={"extra": {"recipe": "plugins.recipes:Model", "settings": {"corpus": ""}, "gpus": 1}}
    )
    rules = submit(folder, "results/tiny/covers/test.parquet", "results/tiny/models/extra")
    assert rules == {"list_covers", "train"}
    assert len(pd.read_parquet(folder.results / "covers/test.parquet")) == 4
    assert (folder.results / "models/extra/weights").is_file()


@pytest.mark.full
def test_kept_marks_are_attacked_on_a_gpu_and_scored_without_one(slurm, folder):
    card = folder.path / "plugins/toy.yaml"
    card.write_text(card.read_text().replace("{bits: 256}", "{bits: 256}, gpu: true"))
    extra = {"recipe": "latentseal.miniatures.data:MiniTokenizer", "gpus": 1}
    folder.configure(models={"extra": extra}, shards=1)
    # A job on the cluster starts Snakemake twice, so the first steps are taken here.
    shard = "results/tiny/trials/received/toy/notes/distortions/0.parquet"
    folder.run(shard, "--until", "mark", "read_covers")
    looks = "results/tiny/trials/quality/toy/notes.parquet"
    assert submit(folder, shard, looks, "results/tiny/models/extra") == {"train", "transmit", "quality"}
    assert pd.read_parquet(folder.path / shard)["cover"].nunique() == 4


@pytest.mark.full
@pytest.mark.parametrize(
    ("mode", "states"), [("CANCEL", ["COMPLETED", "PREEMPTED"]), ("REQUEUE", ["COMPLETED"])]
)
def test_a_preempted_job_is_done_again_once(slurm, folder, mode, states):
    subprocess.run(["scontrol", "update", "PartitionName=all", f"PreemptMode={mode}"], check=True)
    folder.configure(shards=1)
    marks, gate = "results/tiny/trials/marked/toy/notes/0/.complete", folder.path / "gate"
    folder.run(marks, "--until", "encode", "try_method")
    gate.mkdir()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_through_profile, folder, marks, retries=1)
        wait_until(lambda: any(gate.iterdir()))
        subprocess.run(["srun", "--partition=urgent", "--exclusive", "rm", "-r", gate], check=True)
        assert ("will not requeue" in run.result()) == (mode == "CANCEL")
    assert (
        sorted(ask("squeue", "--noheader", "--states=all", "--partition=all", "--format=%T").split())
        == states
    )
    assert ("Restarts=1" in ask("scontrol", "show", "job")) == (mode == "REQUEUE")
    assert any((folder.path / marks).parent.glob("*.png"))


@pytest.mark.full
def test_part_of_smoke_runs_on_the_cluster_in_shards(slurm, empty_folder):
    shards = [
        f"results/smoke/trials/received/mini-videoseal-llmzip/mini-coco/distortions/{shard}.parquet"
        for shard in (0, 1)
    ]
    on_gpus = ("train", "try_method", "mark", "read_covers", "transmit")
    rules = submit(empty_folder, *shards, on_gpus=on_gpus, experiment="smoke", options=["shards=2"])
    assert {"split", "train", "encode", "mark", "transmit"} <= rules
    first, second = (set(pd.read_parquet(empty_folder.path / shard)["cover"]) for shard in shards)
    assert first
    assert second
    assert not first & second
