"""The suite in tests/gpu, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def run_suite(device, folder):
    command = [sys.executable, "-m", "pytest", "tests/gpu", "--gpu", device, "--basetemp", folder]
    command += ["-q", "--tb=short", "--show-capture=no", "-p", "no:cacheprovider"]
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    environment.pop("USE_HUB_KERNELS", None)  # The project must set it itself.
    return subprocess.run(
        command, cwd=Path(__file__).parents[1], env=environment, capture_output=True, text=True
    )


@pytest.mark.slow
def test_every_path_that_uses_a_gpu_works_on_the_simulated_device(tmp_path):
    done = run_suite("simulated", tmp_path)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]


def test_the_real_suite_refuses_a_machine_without_a_gpu(tmp_path):
    done = run_suite("real", tmp_path)
    assert done.returncode != 0
    assert "These tests need a GPU" in done.stderr
