"""Jobs through the H100 profile, on a real SLURM that listens on loopback alone."""

import os
import re
import socket
import stat
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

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
AuthInfo=socket={folder}/munge.socket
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
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=512000 Gres=gpu:h100:4
PartitionName=all Nodes={host} Default=YES State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "SLURM did not start"
        time.sleep(0.5)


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
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T").strip() == "idle")
        cleanup.callback(ask, "scancel", "--partition=all")
        yield


def submit(folder, *targets, **options):
    """Run the targets through the profile, and check what each rule's job asked for. Returns the rules."""
    # This SLURM has no accounting database.
    flags = ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=3"]
    flags += ["--seconds-between-status-checks=1", "--retries=0", f"--workflow-profile={PROFILE}"]
    folder.environment.pop(VARIABLE, None)  # or the jobs would leave SLURM for the tests' fork server
    folder.run(*targets, *flags, **options)
    jobs = {
        re.search(r"Comment=rule_(\w+?)(?:_wildcards_|\s)", line)[1]: line
        for line in ask("scontrol", "--oneliner", "show", "job").splitlines()
    }
    for rule, line in jobs.items():
        assert "JobState=COMPLETED" in line
        assert ("gpu:h100:" in line) == rule.endswith("_gpu")
    assert "TimeLimit=1-00:00:00" in jobs["train_gpu"]
    return jobs.keys()


def test_jobs_run_on_the_cluster_with_gpus_only_where_they_are_used(slurm, folder):
    card = folder.path / "plugins/toy.yaml"
    card.write_text(card.read_text().replace("{bits: 256}", "{bits: 256}, gpu: true"))
    extra = {"recipe": "latentseal.miniatures.data:MiniTokenizer", "gpus": 1}
    folder.configure(models={"extra": extra}, shards=1)
    # Each step of a chain waits for SLURM's next status check, so the first steps are taken here.
    folder.run("results/tiny/pairs/notes.parquet")
    shard = "results/tiny/trials/received/toy/notes/distortions-0.parquet"
    assert submit(folder, shard, "results/tiny/models/extra") == {
        "train_gpu",
        "encode",
        "read_covers_gpu",
        "transmit_gpu",
    }
    assert pd.read_parquet(folder.path / shard)["cover"].nunique() == 4


@pytest.mark.full
def test_part_of_smoke_runs_on_the_cluster_in_shards(slurm, empty_folder):
    shards = [
        f"results/smoke/trials/received/mini-videoseal-llmzip/mini-coco/distortions-{shard}.parquet"
        for shard in (0, 1)
    ]
    rules = submit(empty_folder, *shards, experiment="smoke", options=["shards=2"])
    assert {"split", "train", "train_gpu", "encode", "transmit_gpu"} <= rules
    first, second = (set(pd.read_parquet(empty_folder.path / shard)["cover"]) for shard in shards)
    assert first
    assert second
    assert not first & second
