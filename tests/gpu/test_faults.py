"""The suite can fail: each of these faults is put back, and a training then stops or is seen to wait."""

from collections import Counter

import pytest
import torch
from torch.nn import functional

from latentseal.autoencoder.transformer import decoder
from latentseal.autoencoder.transformer.reconstruction import Reconstruction
from tests.gpu.test_training import waits_noted


@pytest.fixture
def train(models, tmp_path):
    return lambda: models.autoencoder_recipe(training={"steps": 1, "batch_size": 2}).build(tmp_path, tmp_path)


def test_kernels_from_the_hub_are_caught(train, monkeypatch):
    monkeypatch.delenv("USE_HUB_KERNELS")
    with pytest.raises(Exception, match="kernels-community"):
        train()


def test_a_tensor_left_on_the_cpu_is_caught(train, monkeypatch):
    monkeypatch.setattr(decoder, "sinusoids", lambda positions, width: torch.zeros(len(positions), width))
    with pytest.raises(RuntimeError, match="same device"):
        train()


def test_a_cpu_generator_is_caught(train, monkeypatch):
    def noisy_latents(task, batch):
        latents = task.network.encode(batch)
        noise = torch.randn(latents.shape, device=latents.device, generator=torch.Generator())
        return functional.normalize(latents + noise)

    monkeypatch.setattr(Reconstruction, "_noisy_latents", noisy_latents)
    with pytest.raises(RuntimeError, match="device type for generator"):
        train()


@pytest.mark.parametrize(
    "wait",
    [
        lambda values: values.sum().item(),
        lambda values: values.cpu(),
        lambda values: values[values > 0],
        lambda values: values.new_tensor([1, 2]),
        lambda values: torch.ones(2).to(values.device),
        lambda values: bool(values.any()),
    ],
)
def test_a_wait_is_counted(wait):
    waits, values = Counter(), torch.ones(3, device="cuda")
    with waits_noted(waits):
        wait(values)
    assert waits.total() == 1
