"""A machine with two GPUs, as a mock of nvidia-smi tells it."""

import os

import pandas as pd
import pytest

from latentseal.bench.runner.gpus import ON_CPU_VARIABLE
from latentseal.support.machine import available_cores, local_gpus
from tests.workflow.test_cluster import steps

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(bool(local_gpus()), reason="needs a torch that finds no GPU"),
]

CARD = """
payload: {kind: bits, size: 256}
codec: {class: "toy_method:Bytes"}
channel: {class: "troubled:OnGpu", args: {bits: 256}, gpu: true}
"""
MARKS = [f"results/tiny/trials/marked/toy/notes/{shard}/.complete" for shard in (0, 1)]


@pytest.fixture
def machine(folder):
    (folder.path / "plugins/toy.yaml").write_text(CARD)
    (mock := folder.path / "nvidia-smi").write_text("#!/bin/sh\necho H100; echo H100\n")
    mock.chmod(0o755)
    folder.environment |= {"PATH": f"{folder.path}{os.pathsep}{os.environ['PATH']}"}
    folder.environment.pop("CUDA_VISIBLE_DEVICES", None)
    return folder


def test_gpus_that_torch_cannot_use_stop_the_run_before_any_job(machine):
    output = machine.run(*MARKS, succeeds=False)
    assert "the jobs cannot use it" in output
    assert "rule split" not in output


@pytest.mark.skipif(available_cores() < 2, reason="needs two cores")
def test_local_jobs_spread_over_the_gpus(machine):
    machine.environment |= {ON_CPU_VARIABLE: "1"}
    machine.run(*MARKS)
    assert sorted(path.name for path in machine.path.glob("gpu-*")) == ["gpu-0", "gpu-1"]


def test_a_model_trains_in_a_process_for_each_of_its_gpus_and_a_wrong_number_stops_the_run(machine):
    machine.environment |= {ON_CPU_VARIABLE: "1"}
    recipe = "plugins.held_training:Training"
    # The last rule's model has one GPU, as in `paper`.
    machine.configure(models={"wide": {"recipe": recipe, "gpus": 2}, "narrow": {"recipe": recipe, "gpus": 1}})
    machine.run("results/tiny/models/wide")
    assert steps(machine) == [(step, 2) for step in range(8)]
    machine.environment |= {"WORLD_SIZE": "4"}
    assert "its WORLD_SIZE is 4" in machine.run("results/tiny/models/narrow", "--retries=2", succeeds=False)
    assert len(steps(machine)) == 8


def test_an_attack_that_runs_apart_from_the_gpu_gives_the_same_trials(machine, tmp_path_factory):
    machine.environment |= {ON_CPU_VARIABLE: "1"}
    (machine.path / "plugins/dim.yaml").write_text('attack: {class: "troubled:dim"}')
    machine.configure(
        shards=1, attacks=["jpeg_60", "noise_10"], payloads={"pairs": 4}, limits={"custom": {"pairs": 3}}
    )
    plain, files = (
        machine.copied(tmp_path_factory.mktemp("plain") / "project"),
        ["samples.parquet", "payloads.parquet"],
    )
    for folder, gpu in ((machine, "true"), (plain, "false")):
        (folder.path / "plugins/toy.yaml").write_text(
            CARD.replace("troubled:OnGpu", "toy_method:Signs").replace("true", gpu)
        )
        assert ("attack" in folder.stages_run_by(*(f"results/tiny/{file}" for file in files))) == (
            folder is machine
        )
    for file in files:
        apart, together = (pd.read_parquet(folder.results / file) for folder in (machine, plain))
        assert "dim" in set(apart["attack"])
        pd.testing.assert_frame_equal(apart, together, check_exact=True)
