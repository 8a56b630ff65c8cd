import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import torch
from timm.scheduler import CosineLRScheduler

from latentseal.images import read_pixels
from latentseal.training.loop import train
from latentseal.watermark.neural.channel import NeuralChannel
from latentseal.watermark.neural.finetuning import WatermarkTask
from latentseal.watermark.neural.networks import Watermarker
from latentseal.watermark.neural.recipes import WatermarkRecipe
from latentseal.watermark.neural.settings import WatermarkTraining
from latentseal.watermark.neural.shape import NetworkShape
from latentseal.watermark.neural.task import Batch, split_photos
from latentseal.watermark.strength import match_psnr


def test_recipes_import_without_torch():
    check = "import sys, latentseal.watermark.neural.recipes; sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_the_learning_rate_is_timms_with_the_papers_settings():
    optimiser = torch.optim.AdamW([torch.zeros(1, requires_grad=True)], lr=5e-4)
    reference = CosineLRScheduler(optimiser, t_initial=200, lr_min=1e-6, warmup_t=20, warmup_lr_init=1e-8)
    for epoch in np.arange(0, 601, 0.5):
        reference.step(epoch)
        ours = WatermarkTraining().learning_rate_at(round(1000 * epoch), 601_000)
        assert ours == pytest.approx(optimiser.param_groups[0]["lr"], rel=1e-9), epoch


def test_validation_photos_are_not_trained_on(covers):
    training, validation = split_photos(WatermarkRecipe(covers=covers))
    assert (len(training), len(validation), len({*training, *validation})) == (4, 1, 5)


def test_the_discriminator_joins_on_time(covers, miniature):
    task = WatermarkTask(WatermarkRecipe(covers=covers, start_from=str(miniature)))
    early, late = (
        task.losses(task.load_batch([0, 1], np.random.default_rng(0)), step) for step in (49_999, 50_000)
    )
    assert "discriminator" not in early
    torch.testing.assert_close(early["loss"], early["cosine_loss"] + 0.1 * early["yuv_loss"])
    torch.testing.assert_close(
        late["loss"], late["cosine_loss"] + 0.1 * (late["yuv_loss"] + late["adversarial_loss"])
    )
    for name in ("cosine_loss", "yuv_loss", "adversarial_loss"):
        (gradient,) = torch.autograd.grad(late[name], task.network.embedder.message.table, retain_graph=True)
        assert gradient.abs().sum() > 0


def test_the_whole_recipe_runs_in_bf16_and_gives_the_same_weights_with_workers(covers, miniature, tmp_path):
    for workers in (0, 1):
        training = {"steps": 4, "batch_size": 2, "warmup_steps": 0, "workers": workers, "precision": "bf16"}
        recipe = WatermarkRecipe(
            covers=covers, start_from=str(miniature), discriminator_start=2, training=training
        )
        recipe.build(tmp_path / str(workers), tmp_path / "scratch")
    assert len({(tmp_path / run / "watermarker.safetensors").read_bytes() for run in "01"}) == 1
    curves = pd.read_csv(tmp_path / "0" / "curves.csv")
    assert {"discriminator", "yuv_loss", "augmented_cosine", "psnr"} <= set(curves.metric)
    assert np.isfinite(curves.value).all()


@pytest.mark.slow
def test_the_miniature_overfits_three_vectors_in_two_photos(covers, miniature, tmp_path):
    vectors = torch.nn.functional.normalize(torch.randn(3, 256, generator=torch.Generator().manual_seed(0)))
    vectors = vectors.repeat(2, 1)
    order = [0, 0, 0, 1, 1, 1]

    class FewSamples(WatermarkTask):
        def load_batch(self, indices, rng):
            return super().load_batch(order, rng)._replace(payloads=vectors)

    training = {"steps": 180, "warmup_steps": 10, "batch_size": 6, "learning_rate": 2e-3, "workers": 0}
    recipe = WatermarkRecipe(
        covers=covers,
        start_from=str(miniature),
        augmentations={"count": 0},
        strength={"initial": 4},
        training=training,
    )
    train(lambda: FewSamples(recipe), recipe.training, recipe, tmp_path, tmp_path / "scratch")

    channel = NeuralChannel(str(tmp_path))
    images = [read_pixels(split_photos(recipe)[0][index]) for index in order]
    embedded = channel.embed(images, vectors.numpy(), 23)
    marked = [match_psnr(*pair, 23) for pair in zip(images, embedded, strict=True)]
    # Each photo carries all three vectors, so an extractor that ignored the mark would average 0.6 at best.
    assert torch.cosine_similarity(torch.tensor(channel.extract(marked)), vectors).mean() > 0.9


def test_the_papers_batch_fits_one_gpu_of_80_gb_by_a_count_of_its_tensors(covers, miniature):
    """In float32, which takes more than the bf16 of a GPU. The tensors have shapes and no data."""
    recipe = WatermarkRecipe(covers=covers, start_from=str(miniature), augmentations={"count": 0})
    task = WatermarkTask(recipe).to("meta")
    with torch.device("meta"):
        task.network = Watermarker(NetworkShape(payload_kind="vector"))
        task.conventions = task.network.conventions
        size = recipe.training.batch_size
        batch = Batch(torch.empty(size, 256, 256, 3), torch.empty(size, 256), np.random.default_rng(0))
    kept = {}

    def keep(tensor):
        kept[id(tensor.untyped_storage())] = tensor.untyped_storage()
        return tensor

    with torch.autograd.graph.saved_tensors_hooks(keep, lambda tensor: tensor), mock.patch("torch.autocast"):
        task.losses(batch, recipe.discriminator_start)
    # Each weight has a gradient and Adam's two moments.
    weights = 4 * sum(weight.nbytes for weight in task.parameters())
    gigabytes = (weights + sum(storage.nbytes() for storage in kept.values())) / 1e9
    print(f"{gigabytes:.1f} GB")
    assert 10 < gigabytes < 60
