"""The trainings: their steps, validation, checkpoints and saving."""

import json
import warnings
from collections import Counter
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import torch
from torch.nn.modules.module import register_module_forward_pre_hook

from baselines.llmzip.codec import LLMZipCodec
from baselines.llmzip.recipes import LoraRecipe
from latentseal.autoencoder.lite.codec import LiteCodec
from latentseal.autoencoder.lite.recipe import LiteAutoencoderRecipe
from latentseal.autoencoder.transformer.codec import TransformerCodec
from latentseal.images import read_pixels
from latentseal.protocols import PayloadSpec
from latentseal.support.device import pick_device
from latentseal.training import loop
from latentseal.training.processes import Processes
from latentseal.watermark.neural.augmentations import augment
from latentseal.watermark.neural.channel import NetworkChannel, NeuralChannel
from latentseal.watermark.neural.recipes import NetworkRecipe, WatermarkRecipe
from latentseal.watermark.neural.settings import Augmentation, AugmentationSettings
from tests.gpu.simulated import WAIT
from tests.latentseal.cards import own_networks

TRAININGS = ["watermarker", "autoencoder", "adapter"]
AUGMENTATIONS = get_args(Augmentation)
PAPER_BATCH = {"watermarker": 64, "autoencoder": 256, "adapter": 128}


def recipe_of(name, models, training, **changes):
    if name == "adapter":
        return LoraRecipe(model=str(models.opt), corpus=str(models.corpus), rank=32, alpha=64, **training)
    if name == "autoencoder":
        return models.autoencoder_recipe(training=training, **changes)
    settings = {"covers": str(models.covers), "start_from": str(models.videoseal), "validation_photos": 4}
    settings |= {"discriminator_start": 1, "training": {"workers": 0} | training}
    return WatermarkRecipe(**settings | changes)


def curves(folder):
    return pd.read_csv(folder / "curves.csv").set_index(["split", "metric", "step"])["value"].sort_index()


@contextmanager
def waits_noted(places):
    """Counts the lines of code at which the host waits for the GPU."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        torch.cuda.set_sync_debug_mode("warn")
        try:
            yield
        finally:
            torch.cuda.set_sync_debug_mode("default")
    places.update(f"{Path(each.filename).name}:{each.lineno}" for each in said if WAIT in str(each.message))


@pytest.fixture
def around_steps(monkeypatch):
    """Takes a context manager of the step's number, and has the loop take each step within it."""
    plain = loop._Run._step

    def install(context):
        def step(run, batch, number):
            with context(number):
                plain(run, batch, number)

        monkeypatch.setattr(loop._Run, "_step", step)

    return install


@pytest.mark.parametrize("name", TRAININGS)
def test_the_losses_are_the_cpus(name, models, on_both, tmp_path_factory):
    # Each device has random numbers of its own, so the autoencoder goes without noise and dropout.
    quiet = {"noise": 0, "architecture": models.sizes.architecture | {"dropout": 0}, "validation_samples": 4}
    training = {"steps": 2, "batch_size": 2, "precision": "fp32", "learning_rate": 1e-5}
    recipe = recipe_of(name, models, training, **(quiet if name == "autoencoder" else {}))

    def train():
        out = tmp_path_factory.mktemp(name)
        recipe.build(out, out / "scratch")
        return curves(out), json.loads((out / "training.json").read_text())["device"]

    (on_gpu, gpu), (on_cpu, cpu) = on_both(train)
    assert gpu == torch.cuda.get_device_name() != cpu
    pd.testing.assert_series_equal(on_gpu, on_cpu, rtol=0.01, atol=0.002)


@pytest.mark.parametrize("name", ["watermarker", "autoencoder"])
def test_a_killed_training_resumes_from_its_checkpoint(name, models, around_steps, tmp_path):
    recipe = recipe_of(name, models, {"steps": 4, "batch_size": 4, "checkpoint_every": 2, "log_every": 1})
    taken = []

    @contextmanager
    def killed_once(number):
        taken.append(number)
        if taken == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        yield

    around_steps(killed_once)
    with pytest.raises(KeyboardInterrupt):
        recipe.build(tmp_path / "resumed", tmp_path / "scratch")
    recipe.build(tmp_path / "resumed", tmp_path / "scratch")
    assert taken[4:] == [2, 3]
    recipe.build(tmp_path / "whole", tmp_path / "scratch")
    resumed, whole = (curves(tmp_path / run)["train", "loss"] for run in ("resumed", "whole"))
    pd.testing.assert_series_equal(resumed, whole, rtol=0.01)


@pytest.mark.parametrize("name", TRAININGS)
def test_a_step_does_not_wait_for_the_gpu(name, models, around_steps, tmp_path):
    changes = {"augmentations": {"leave_out": ["jpeg"]}} if name == "watermarker" else {}
    first, later = Counter(), Counter()
    around_steps(lambda number: waits_noted(later if number else first))
    training = {"steps": 3, "batch_size": 2, "precision": "bf16"}
    recipe_of(name, models, training, **changes).build(tmp_path, tmp_path / "scratch")
    assert not later


@pytest.mark.parametrize("name", AUGMENTATIONS)
def test_an_augmentation_is_the_cpus_and_only_jpeg_waits(name):
    settings = AugmentationSettings(count=1, leave_out=set(AUGMENTATIONS) - {name})
    images = torch.rand(3, 3, 64, 64, generator=torch.Generator().manual_seed(0))

    def distorted(batch):
        torch.manual_seed(0)
        result = augment(batch.requires_grad_(), settings, np.random.default_rng(0))
        result.square().sum().backward()
        return result.detach(), batch.grad

    waits, batch = Counter(), images.cuda()
    with waits_noted(waits):
        on_gpu = distorted(batch)
    assert waits.total() == (name == "jpeg"), waits
    for ours, expected in zip(on_gpu, distorted(images), strict=True):
        # A rotation may take the other of two pixels that are equally near.
        assert torch.isclose(ours.cpu(), expected, atol=0.01).float().mean() > 0.995


def use(name, folder, models):
    """What the saved model makes of a photo or a text."""
    if name == "watermarker":
        return NeuralChannel(str(folder)).extract([np.zeros((64, 64, 3), np.uint8)])
    if name == "autoencoder":
        return TransformerCodec(None, folder, models.modernbert).encode(models.texts[:1], "key")
    return LLMZipCodec(PayloadSpec("bits", 256), str(models.opt), str(folder)).encode(["a dog"], "key")


@pytest.mark.parametrize("way", [*TRAININGS, "watermarker, compiled", "autoencoder, compiled"])
def test_it_learns_at_the_papers_batch_and_the_saved_model_loads(way, models, is_real, report, tmp_path):
    name, _, compiled = way.partition(", ")
    if compiled and not is_real:
        pytest.skip("the simulated device cannot run compiled graphs")
    training = {"steps": 100, "batch_size": PAPER_BATCH[name]} if is_real else {"steps": 20, "batch_size": 4}
    training |= {"compile": True} if compiled else {}
    training |= {"log_every": 10} if name != "adapter" else {}
    training |= {"warmup_steps": 10, "workers": 8 * is_real} if name == "watermarker" else {}
    if is_real:
        torch.cuda.empty_cache()
        torch.cuda.reset_peak_memory_stats()
    recipe_of(name, models, training).build(tmp_path, tmp_path / "scratch")
    losses = curves(tmp_path)["train", "loss"]
    assert losses.iloc[-1] < losses.iloc[0]
    assert np.isfinite(use(name, tmp_path, models)).all()
    cost = json.loads((tmp_path / "training.json").read_text())
    report(
        f"{way:24} batch {training['batch_size']:3}: {1 / cost['step_seconds']:5.1f} steps a second, "
        f"{cost['peak_gpu_memory_gb']:4.1f} GiB; loss {losses.iloc[0]:.3f} to {losses.iloc[-1]:.3f}"
    )


def test_a_cards_network_learns_and_then_reads_as_on_the_cpu(models, on_both, tmp_path):
    network = {"class": f"{own_networks.__name__}:Net", "payload": PayloadSpec("bits", 32), "resolution": 32}
    training = {"steps": 60, "batch_size": 8, "learning_rate": 0.005, "log_every": 20}
    # A linear network cannot learn to undo the default crops and turns.
    settings = {"augmentations": {"count": 0}, "validation_photos": 2, "training": training}
    recipe = NetworkRecipe(network=network, covers=str(models.covers), **settings)
    recipe.build(tmp_path, tmp_path / "scratch")
    losses = curves(tmp_path)["train", "cross_entropy"]
    assert losses.iloc[-1] < losses.iloc[0]
    photo = read_pixels(models.photos[0])
    soft, cpu_soft = on_both(lambda: NetworkChannel(str(tmp_path), **network).extract([photo]))
    np.testing.assert_allclose(soft, cpu_soft, atol=0.01)


def test_the_stand_ins_train_on_a_gpu_too(models, tmp_path):
    """They ask for none, but take the one that a workstation has."""
    lite = {"vocabulary_size": 400, "states": 8, "background_texts": 20, "calibration_trials": 20}
    LiteAutoencoderRecipe(corpora=[models.corpus], training={"steps": 4}, **lite).build(tmp_path, tmp_path)
    codec = LiteCodec(PayloadSpec("vector", 256), tmp_path)
    assert codec.decode(codec.encode(["a red dog"], "key"), "key")[0].text == "a red dog"
    small = {"backbone": None, "architecture": {"variant": "small"}, "length_groups": 2, "augmentation": {}}
    training = {"steps": 20, "batch_size": 8, "muon_learning_rate": 0.01, "log_every": 10}
    models.autoencoder_recipe(training=training, **small).build(tmp_path / "small", tmp_path)
    first, last = curves(tmp_path / "small")["train", "loss"]
    assert last < first


class FirstOfTwo(Processes):
    """The other process is not there, so nothing is exchanged."""

    def average(self, tensors):
        pass

    def copy_from_first(self, tensors):
        pass

    def wait_for_all(self):
        pass


def test_several_gpus_train_with_torchs_shared_batch_norm(models, tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "join_processes", lambda: nullcontext(FirstOfTwo(0, 2, pick_device())))
    layers = set()
    with register_module_forward_pre_hook(lambda layer, inputs: layers.add(type(layer))):
        recipe_of("watermarker", models, {"steps": 2, "batch_size": 4}).build(tmp_path, tmp_path)
    assert torch.nn.SyncBatchNorm in layers
    assert torch.nn.BatchNorm2d not in layers
