"""Every path that uses a GPU, on random weights and with the network off.

`--gpu real` runs the trainings, the channels and the codecs at the paper's sizes. `--gpu simulated` runs
them in miniature, on the device in simulated.py.
"""

import os
import socket
import tempfile
from contextlib import contextmanager
from unittest import mock

import pytest
import torch

from latentseal.support.device import gpu_problem
from tests.gpu import simulated

_FIGURES = pytest.StashKey[list]()


def pytest_configure(config):
    config.stash[_FIGURES] = []
    if not config.getoption("--gpu"):
        raise pytest.UsageError("tests/gpu needs `--gpu real` or `--gpu simulated`.")
    os.environ |= {"HF_HUB_OFFLINE": "1", "HF_HOME": tempfile.mkdtemp()}
    os.environ.pop("HF_HUB_CACHE", None)
    if config.getoption("--gpu") == "simulated":
        simulated.switch_on()
    elif problem := gpu_problem():
        raise pytest.UsageError(f"These tests need a GPU, and there is none to use ({problem}).")


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("--gpu") == "real" and config.stash[_FIGURES]:
        terminalreporter.section(f"{torch.cuda.get_device_name()}, torch {torch.__version__}")
        for line in config.stash[_FIGURES]:
            terminalreporter.line(line)


@pytest.fixture
def report(pytestconfig):
    """Takes a line for the end of the run. A simulated device's figures are not printed."""
    return pytestconfig.stash[_FIGURES].append


@pytest.fixture(scope="session")
def is_real(pytestconfig):
    return pytestconfig.getoption("--gpu") == "real"


@pytest.fixture(scope="session")
def models(is_real, tmp_path_factory):
    # Here, since the hub's client reads HF_HUB_OFFLINE when it is imported.
    from tests.gpu.models import FULL_SIZE, MINIATURE, Models

    return Models(tmp_path_factory.mktemp("models"), FULL_SIZE if is_real else MINIATURE)


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """A library may swallow the refusal and go on, so the attempt itself fails the test."""
    tried = []

    def refuse(host, *args, **kwargs):
        tried.append(host)
        raise OSError("The network is off.")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    yield
    assert not tried, f"It looked up {tried}."


@contextmanager
def _without_gpu():
    with mock.patch.object(torch.cuda, "is_available", return_value=False):
        yield


@pytest.fixture
def on_both():
    """Calls a function with the GPU and then without, and returns both results."""

    def call(function):
        on_gpu = function()
        with _without_gpu():
            return on_gpu, function()

    return call
