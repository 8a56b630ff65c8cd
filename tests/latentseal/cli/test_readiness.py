"""`latentseal doctor`, with a loopback server and with mocks for SLURM and the GPU."""

import json
import shutil
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from latentseal.bench.cluster import downloads, slurm
from latentseal.cli import main
from latentseal.support.machine import local_gpus
from tests.hub import add_repository
from tests.latentseal.assets.conftest import Handler, catalog, isolated, server  # noqa: F401

NODES = """\
cpu*|up|2-00:00:00|256000|64|(null)
gpu|up|1-00:00:00|512000+|64|gpu:h100:4(S:0-1),shard:8
old|up|infinite|512000|64|gpu:2
off|down|infinite|512000|64|gpu:h100:4
"""
GATED = "/o/gated/resolve/{}/weights.bin".format("a" * 40)


@pytest.fixture
def site(tmp_path, monkeypatch, capsys, catalog, server):  # noqa: F811
    """A login node, and an experiment whose model wants 4 GPUs and whose attack needs a gated asset."""
    monkeypatch.chdir(tmp_path)
    for program in ("bash", "which"):  # Snakemake needs them.
        (tmp_path / program).symlink_to(shutil.which(program))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SLURM_CONF", "notes.txt")
    monkeypatch.setenv("HF_TOKEN", "made-up")
    for variable in ("CUDA_VISIBLE_DEVICES", "LATENTSEAL_GPU_OPTIONAL", "SLURM_CONF_SERVER"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(slurm, "CONFIGURATION_FOLDERS", ())
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**12))

    def write(name, content):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(content if isinstance(content, str) else json.dumps(content))

    def command(name, script):
        write(name, f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)
        local_gpus.cache_clear()

    def profile(**changes):
        asked = {"slurm_partition": "gpu", "gpu_model": "h100", "runtime": "24h", "mem_mb": 8000} | changes
        write(
            "profile/profile.yaml",
            {"default-resources": {"runtime": 60}, "set-resources": {"train": asked}},
        )

    def cards(method=(), attack=()):
        channel = {"class": "toy:Signs", "args": {"weights": "asset:opt-125m", "model": "model:big"}}
        write(
            "plugins/toy.yaml",
            {
                "payload": {"kind": "bits", "size": 8},
                "codec": None,
                "channel": channel,
                "requires": [*method],
            },
        )
        editor = {"class": "toy:Editor", "args": {"weights": "asset:magicbrush"}}
        write(
            "plugins/editor.yaml", {"attack": editor, "requires": [*attack], "install": "pip install edits"}
        )

    def doctor(*flags):
        status = main(["doctor", "--experiment", "mine.yaml", *flags])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    photos = {"source": {"kind": "url", "url": f"{server.url}/weights.bin"}}
    gated = {"source": {"kind": "hub", "repo": "o/gated", "gated": True}}
    # Under names of the real catalog, which the Snakemake that lists the jobs reads.
    catalog(**{"opt-125m": photos, "skimage-photos": photos, "magicbrush": gated})
    add_repository(server, "o/gated", {"weights.bin": b"x"}, "a" * 40)
    listing = [{"type": "file", "path": "weights.bin", "size": 3 * 10**9, "oid": "0" * 40}]
    server.files |= {
        "/weights.bin": b"weights",
        f"/api/models/o/gated/tree/{'a' * 40}": json.dumps(listing).encode(),
    }
    settings = {"model": "asset:opt-125m", "corpus": "corpus:notes", "steps": 36_000, "batch_size": 4000}
    config = {
        **{
            "tokenizer": "notes.txt",
            "sbert": None,
            "visibility": {"metrics": []},
            "payloads": {"pairs": 4000},
        },
        **{"covers": {"test": {"sources": ["plugins"]}}, "corpora": {"notes": {"source": "notes.txt"}}},
        **{"methods": ["toy"], "attacks": ["jpeg_60"]},
        "models": {"big": {"recipe": "baselines.llmzip.recipes:LoraRecipe", "settings": settings, "gpus": 4}},
    }
    write("notes.txt", "a note")
    write("mine.yaml", config)
    command("sinfo", f"echo > sinfo-was-asked; printf '{NODES}'")
    command("squeue", "")  # Snakemake's plugin wants it beside sinfo.
    profile()
    cards()
    yield SimpleNamespace(doctor=doctor, command=command, profile=profile, cards=cards, server=server)
    local_gpus.cache_clear()


def marked(level, output):
    return [line for line in output.splitlines() if line.startswith(level)]


def test_a_login_node_without_a_gpu_is_ready_and_nothing_is_downloaded(site):
    status, output = site.doctor("--profile", "profile")
    assert (status, marked(("STOP", "gap"), output)) == (0, [])
    assert "srun --partition=NAME --gpus=1 latentseal doctor" in output
    assert "magicbrush (3.0 GB, gated)" in output
    assert "About 4.0 GPU-hours" in output  # 36,000 steps of 15 + 85 ms, on each of 4 GPUs
    assert not {"/weights.bin", GATED} & set(site.server.served)
    assert not Path("results").exists()


def test_offline_asks_neither_a_server_nor_slurm(site, monkeypatch):
    monkeypatch.delenv("HF_TOKEN")
    status, output = site.doctor("--offline")
    assert (status, site.server.requests, Path("sinfo-was-asked").exists()) == (0, [], False)
    assert "there is no token" in marked("gap", output)[0]
    monkeypatch.setenv("LATENTSEAL_OFFLINE", "1")  # under which the run could fetch nothing
    status, output = site.doctor("--offline")
    assert (status, len(marked("STOP", output)), site.server.requests) == (1, 2, [])


def test_an_unconfigured_slurm_is_not_asked_and_then_there_is_no_gpu(site, monkeypatch):
    monkeypatch.delenv("SLURM_CONF")
    status, output = site.doctor()
    assert (status, Path("sinfo-was-asked").exists()) == (1, False)
    assert "no SLURM is configured" in marked("STOP", output)[0]


def test_what_only_an_attack_lacks_is_a_gap_and_what_a_method_lacks_stops_the_run(site, monkeypatch):
    serve = Handler.do_GET
    monkeypatch.setattr(
        Handler, "do_HEAD", lambda self: self.send_error(403) if self.path == GATED else serve(self)
    )
    site.cards(attack=["no_such_module"])
    status, output = site.doctor("--profile", "profile")
    assert (status, len(marked("gap", output))) == (0, 2)
    for words in ("magicbrush is denied", "accept its terms", "-> pip install edits", "results would lack"):
        assert words in output
    site.cards(method=["no_such_module"])
    del site.server.files["/weights.bin"]
    status, output = site.doctor("--profile", "profile")
    assert status == 1
    assert all(
        any(words in line for line in marked("STOP", output)) for words in ("no_such", "opt-125m is unr")
    )


@pytest.mark.parametrize(("target", "gaps"), [("all", 1), ("main", 0)])
def test_what_a_study_of_the_target_lacks_is_a_gap(tmp_path, monkeypatch, capsys, target, gaps):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("latentseal.bench.cluster.doctor.is_installed", lambda module: module != "timm")
    monkeypatch.delenv("LATENTSEAL_OFFLINE")  # It would forbid the hub's models; `--offline` asks no server.
    Path("mine.yaml").write_text("studies: {tamper: {}}")
    assert main(["doctor", "--offline", "--experiment", "mine.yaml", "--target", target]) == 0
    assert capsys.readouterr().out.count("Not installed: timm. Needed by: the study tamper.") == gaps


def test_an_attacks_broken_interpreter_is_a_gap(site):
    site.command("broken", "exit 3")
    attack = {"class": "toy:Editor", "python": str(Path("broken").absolute())}
    Path("plugins/editor.yaml").write_text(json.dumps({"attack": attack}))
    status, output = site.doctor("--offline")
    assert status == 0
    assert "Needed by: editor." in marked("gap", output)[0]


def test_a_probe_that_hangs_does_not_hold_it_up(site, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(downloads, "PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(downloads, "probe", lambda *_, **__: release.wait(30))
    status, output = site.doctor("--profile", "profile")
    release.set()
    assert (status, output.count("No answer in 0.2 s")) == (1, 3)


@pytest.mark.parametrize(
    ("asked", "fault", "fix"),
    [
        ({"slurm_partition": "gpus"}, "no partition gpus", "one of: gpu, old."),
        ({"slurm_partition": None}, "cpu is not up, or has no GPU", "one of: gpu, old."),
        ({"slurm_partition": "off"}, "off is not up", "one of: gpu, old."),
        ({"gpu_model": "H100"}, "no GPU called H100", "one of: h100."),
        ({"slurm_partition": "old"}, "no GPU called h100", "remove gpu_model"),
        (
            {"slurm_partition": "old", "gpu_model": None},
            "has 4 GPUs; the most is 2",
            "lower the models' `gpus`",
        ),
        ({"runtime": 1441}, "allows 1440 minutes", "lower runtime to 1440"),
        ({"mem_mb": 512001}, "at most 512000 MB", "lower mem_mb"),
    ],
)
def test_a_request_that_no_node_can_meet_stops_the_run(site, asked, fault, fix):
    site.profile(**asked)
    status, output = site.doctor("--profile", "profile")
    (stop,) = marked("STOP", output)
    assert status == 1
    assert fault in stop
    assert fix in output.partition("for train: ")[2]


def test_a_controller_that_is_down_stops_the_run(site):
    site.command("sinfo", "echo 'Unable to contact slurm controller' >&2; exit 1")
    assert "Unable to contact" in marked("STOP", site.doctor()[1])[0]


@pytest.mark.parametrize(("problem", "status"), [(None, 0), ("the driver is too old", 1)])
def test_a_gpu_must_be_one_that_torch_can_use(site, monkeypatch, problem, status):
    site.command("nvidia-smi", "case $1 in *name) echo H100;; *) echo 550.54;; esac")
    monkeypatch.setitem(
        sys.modules, "latentseal.support.device", SimpleNamespace(gpu_problem=lambda: problem)
    )
    found, output = site.doctor("--offline")
    assert (found, "driver 580 or newer" in output) == (status, bool(problem))
    assert "1 x H100, driver 550.54" in output


@pytest.mark.parametrize(
    ("gigabytes", "stops"), [(2.9, ["The cache", "The results"]), (5, ["The results"]), (6, [])]
)
def test_the_downloads_and_the_marked_photos_share_a_disk(site, monkeypatch, gigabytes, stops):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=gigabytes * 1e9))
    lines = marked("STOP", site.doctor("--profile", "profile")[1])
    assert [" ".join(line.split()[2:4]).rstrip(",") for line in lines] == stops


@pytest.mark.parametrize(
    "flags", [["--profile", "plugins"], ["--pilot", "plugins"], ["--experiment", "papre"]]
)
def test_bad_input_gets_one_line(site, flags):
    status, output = site.doctor(*flags)
    assert (status, len(output.splitlines())) == (2, 1)
