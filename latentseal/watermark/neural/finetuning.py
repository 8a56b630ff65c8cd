"""Fine-tuning the watermark networks, as a task for the training loop."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
import torch
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional as F

from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.support.recorded import checked_file
from latentseal.training.task import Task
from latentseal.watermark.neural.augmentations import augment, straight_through
from latentseal.watermark.neural.checkpoint import SAFETENSORS_FILE, load_watermarker, save_watermarker
from latentseal.watermark.neural.losses import Discriminator, cosine_loss, hinge_loss, yuv_loss
from latentseal.watermark.neural.networks import add_pattern, for_vectors
from latentseal.watermark.neural.settings import WatermarkSettings

_KEPT_PHOTOS = 128  # So small a set is decoded only once.


class Batch(NamedTuple):
    photos: Tensor
    """(B, side, side, 3), in 8 bits, which cross between processes four times faster than floats."""
    vectors: Tensor
    rng: np.random.Generator


def split_photos(recipe: WatermarkSettings) -> tuple[list[str], list[str]]:
    """The paths of the training photos, and of the validation photos."""
    paths = pq.read_table(recipe.covers, columns=["path"])["path"].to_pylist()
    if len(paths) < 2:
        raise LatentSealError(f"{recipe.covers} has {len(paths)} photos; fine-tuning needs at least 2.")
    np.random.default_rng(recipe.seed).shuffle(paths)
    held_out = min(recipe.validation_photos, max(1, len(paths) // 5))
    return paths[held_out : held_out + recipe.training_photos], paths[:held_out]


def read_square(path: str, side: int) -> Tensor:
    """A photo squeezed into a square, as the networks see it in use."""
    photo = Image.fromarray(read_pixels(Path(path)))
    return torch.from_numpy(np.array(photo.resize((side, side), Image.Resampling.BILINEAR)))


class WatermarkTask(Task):
    def __init__(self, recipe: WatermarkSettings) -> None:
        super().__init__()
        self.recipe = recipe
        self.training_paths, self.validation_paths = split_photos(recipe)
        self.network = for_vectors(load_watermarker(recipe.start_from))
        self.discriminator = Discriminator()
        digests = {row["path"]: row.get("sha256") for row in pq.read_table(recipe.covers).to_pylist()}
        self._read = lru_cache(_KEPT_PHOTOS)(
            lambda path, side: read_square(str(checked_file(path, digests[path])), side)
        )

    def sample_count(self) -> int:
        return len(self.training_paths)

    def parameter_groups(self) -> dict[str, list[nn.Parameter]]:
        return {
            "loss": list(self.network.parameters()),
            "discriminator": list(self.discriminator.parameters()),
        }

    def compile_networks(self) -> None:
        """Both see only squares of one size. The augmentations change every step, and stay uncompiled."""
        self.network.embedder.compile(dynamic=False)
        self.network.extractor.compile(dynamic=False)

    def load_batch(self, indices: list[int], rng: np.random.Generator) -> Batch:
        return self._load([self.training_paths[index] for index in indices], rng)

    def _load(self, paths: Sequence[str], rng: np.random.Generator) -> Batch:
        shape = self.network.shape
        photos = torch.stack([self._read(path, shape.resolution) for path in paths])
        vectors = torch.from_numpy(rng.standard_normal((len(paths), shape.payload_size), dtype=np.float32))
        return Batch(photos, F.normalize(vectors), rng)

    def _mark(self, photos: Tensor, vectors: Tensor, step: int) -> tuple[Tensor, Tensor]:
        """The covers, and the same with their marks."""
        covers = photos.permute(0, 3, 1, 2) / 255
        patterns = self.network.draw(covers, vectors)
        marked = add_pattern(covers, patterns, self.recipe.strength.at(step)).clamp(0, 1)
        if self.recipe.quantise:
            marked = straight_through(marked, (255 * marked).round() / 255)
        return covers, marked

    def losses(self, batch: Batch, step: int) -> dict[str, Tensor]:
        recipe = self.recipe
        covers, marked = self._mark(batch.photos, batch.vectors, step)
        squares = self.network.to_square(augment(marked, recipe.augmentations, batch.rng))
        # Each augmentation leaves its own layout in memory, and a compiled network is made for one.
        received = self.network.read(squares.contiguous(memory_format=torch.channels_last))
        terms = {"cosine_loss": cosine_loss(received, batch.vectors), "yuv_loss": yuv_loss(marked, covers)}
        loss = recipe.cosine_weight * terms["cosine_loss"] + recipe.yuv_weight * terms["yuv_loss"]
        if recipe.adversarial_weight and step >= recipe.discriminator_start:
            scores = self.discriminator(marked)
            terms["adversarial_loss"] = -scores.mean()
            terms["discriminator"] = hinge_loss(self.discriminator(covers), scores)
            loss = loss + recipe.adversarial_weight * terms["adversarial_loss"]
        return {"loss": loss, **terms}

    def validate(self, step: int) -> dict[str, float]:
        rng = np.random.default_rng(self.recipe.seed)
        device = next(self.parameters()).device
        scores = []
        for path in self.validation_paths:  # one at a time, so that each meets its own augmentations
            photos, vectors, _ = self._load([path], rng)
            vectors = vectors.to(device)
            cover, marked = self._mark(photos.to(device), vectors, step)
            versions = (marked, augment(marked, self.recipe.augmentations, rng))
            cosines = [1 - cosine_loss(self.network.read(image), vectors) for image in versions]
            scores.append(torch.stack([*cosines, F.mse_loss(marked, cover)]))
        clean, augmented, error = torch.stack(scores).mean(dim=0)
        return {
            "cosine": clean.item(),
            "augmented_cosine": augmented.item(),
            "psnr": -10 * error.log10().item(),
        }

    def save(self, out: Path) -> None:
        save_watermarker(self.network, out / SAFETENSORS_FILE)
