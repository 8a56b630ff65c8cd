"""The paper's way to train a watermark, as a task for the training loop. It takes any network."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq
import torch
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional as F

from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.support.device import pick_device
from latentseal.support.recorded import checked_file
from latentseal.training.task import Task
from latentseal.training.weights import WEIGHTS_FILE, save_weights
from latentseal.watermark.neural.augmentations import augment, straight_through
from latentseal.watermark.neural.conventions import Conventions
from latentseal.watermark.neural.harness import Harness
from latentseal.watermark.neural.loading import load_network
from latentseal.watermark.neural.losses import Discriminator, cosine_loss, cross_entropy, hinge_loss, yuv_loss
from latentseal.watermark.neural.probe import probe_network
from latentseal.watermark.neural.settings import NetworkTaskSettings, WatermarkSettings

_KEPT_PHOTOS = 128  # So small a set is decoded only once.


class Batch(NamedTuple):
    photos: Tensor
    """(B, side, side, 3), in 8 bits, which cross between processes four times faster than floats."""
    payloads: Tensor
    rng: np.random.Generator


def split_photos(recipe: WatermarkSettings) -> tuple[list[str], list[str]]:
    """The paths of the training photos, and of the validation photos."""
    paths = pq.read_table(recipe.covers, columns=["path"])["path"].to_pylist()
    if len(paths) < 2:
        raise LatentSealError(f"{recipe.covers} has {len(paths)} photos; training needs at least 2.")
    np.random.default_rng(recipe.seed).shuffle(paths)
    held_out = min(recipe.validation_photos, max(1, len(paths) // 5))
    return paths[held_out : held_out + recipe.training_photos], paths[:held_out]


def read_square(path: str, side: int) -> Tensor:
    """A photo squeezed into a square, as the networks see it in use."""
    photo = Image.fromarray(read_pixels(Path(path)))
    return torch.from_numpy(np.array(photo.resize((side, side), Image.Resampling.BILINEAR)))


class MarkingTask(Task):
    """Mark photos with random payloads, distort them, and read the payloads back."""

    layout = torch.contiguous_format
    """How the network's images lie in memory. A compiled network is made for one layout."""

    def __init__(
        self,
        recipe: WatermarkSettings,
        network: nn.Module,
        conventions: Conventions,
        side: int,
        payload_weight: float,
    ) -> None:
        super().__init__()
        self.recipe, self.conventions = recipe, conventions
        self.side, self.payload_weight = side, payload_weight
        self.has_bits = conventions.payload.kind == "bits"
        self.training_paths, self.validation_paths = split_photos(recipe)
        self.network: Any = network
        self.discriminator = Discriminator()
        digests = {row["path"]: row.get("sha256") for row in pq.read_table(recipe.covers).to_pylist()}
        self._read = lru_cache(_KEPT_PHOTOS)(
            lambda path: read_square(str(checked_file(path, digests[path])), side)
        )

    @property
    def harness(self) -> Harness:
        return Harness(self.network, self.conventions)

    def sample_count(self) -> int:
        return len(self.training_paths)

    def parameter_groups(self) -> dict[str, list[nn.Parameter]]:
        return {
            "loss": [weight for weight in self.network.parameters() if weight.requires_grad],
            "discriminator": list(self.discriminator.parameters()),
        }

    def load_batch(self, indices: list[int], rng: np.random.Generator) -> Batch:
        return self._load([self.training_paths[index] for index in indices], rng)

    def _load(self, paths: Sequence[str], rng: np.random.Generator) -> Batch:
        photos = torch.stack([self._read(path) for path in paths])
        size = self.conventions.payload.size
        noise = torch.from_numpy(rng.standard_normal((len(paths), size), dtype=np.float32))
        return Batch(photos, torch.where(noise > 0, 1.0, -1.0) if self.has_bits else F.normalize(noise), rng)

    def _mark(self, photos: Tensor, payloads: Tensor, step: int) -> tuple[Tensor, Tensor]:
        """The covers, and the same with their marks."""
        covers = (photos.permute(0, 3, 1, 2) / 255).contiguous(memory_format=self.layout)
        changes = self.harness.draw(covers, payloads)
        marked = self.harness.add(covers, changes, self.recipe.strength.at(step)).clamp(0, 1)
        if self.recipe.quantise:
            marked = straight_through(marked, (255 * marked).round() / 255)
        return covers, marked

    def _receive(self, images: Tensor) -> Tensor:
        squares = self.harness.to_square(images)
        return self.harness.read(squares.contiguous(memory_format=self.layout))

    def _payload_loss(self, received: Tensor, sent: Tensor) -> Tensor:
        if not self.has_bits:
            return cosine_loss(received, sent)
        if self.conventions.extract_returns == "probabilities":  # The harness has put them from -1 to 1.
            received = torch.logit((received + 1) / 2, eps=1e-6)
        return cross_entropy(received, sent)

    def losses(self, batch: Batch, step: int) -> dict[str, Tensor]:
        recipe = self.recipe
        covers, marked = self._mark(batch.photos, batch.payloads, step)
        received = self._receive(augment(marked, recipe.augmentations, batch.rng))
        name = "cross_entropy" if self.has_bits else "cosine_loss"
        terms = {name: self._payload_loss(received, batch.payloads), "yuv_loss": yuv_loss(marked, covers)}
        loss = self.payload_weight * terms[name] + recipe.yuv_weight * terms["yuv_loss"]
        if recipe.adversarial_weight and step >= recipe.discriminator_start:
            scores = self.discriminator(marked)
            terms["adversarial_loss"] = -scores.mean()
            terms["discriminator"] = hinge_loss(self.discriminator(covers), scores)
            loss = loss + recipe.adversarial_weight * terms["adversarial_loss"]
        if hasattr(self.network, "losses"):
            own = _checked_terms(self.network.losses(covers, marked, batch.payloads, received))
            terms |= {f"network_{key}": term for key, term in own.items()}
            loss = sum(own.values(), loss)
        return {"loss": loss, **terms}

    def _score(self, images: Tensor, payloads: Tensor) -> Tensor:
        received = self._receive(images)
        if self.has_bits:
            return ((received > 0) == (payloads > 0)).float().mean()
        return 1 - cosine_loss(received, payloads)

    def validate(self, step: int) -> dict[str, float]:
        rng = np.random.default_rng(self.recipe.seed)
        device = next(self.parameters()).device
        scores = []
        for path in self.validation_paths:  # one at a time, so that each meets its own augmentations
            photos, payloads, _ = self._load([path], rng)
            payloads = payloads.to(device)
            cover, marked = self._mark(photos.to(device), payloads, step)
            versions = (marked, augment(marked, self.recipe.augmentations, rng))
            agreements = [self._score(image, payloads) for image in versions]
            scores.append(torch.stack([*agreements, F.mse_loss(marked, cover)]))
        clean, augmented, error = torch.stack(scores).mean(dim=0)
        name = "bit_accuracy" if self.has_bits else "cosine"
        return {name: clean.item(), f"augmented_{name}": augmented.item(), "psnr": -10 * error.log10().item()}


def _checked_terms(terms: Any) -> dict[str, Tensor]:
    if isinstance(terms, dict) and all(isinstance(term, Tensor) and not term.ndim for term in terms.values()):
        return terms
    raise LatentSealError("The network's `losses` must return a dict of scalar tensors, by their names.")


def untrained_network(recipe: NetworkTaskSettings) -> nn.Module:
    """The network that training starts from, on its device. Raises if it has a mistake."""
    device = pick_device()
    network = load_network(recipe.network, recipe.start_from).to(device).eval()
    side = recipe.network.resolution or recipe.side
    probe_network(Harness(network, recipe.network), device, side, is_trained=False)
    return network


class NetworkTask(MarkingTask):
    """The task for the network of a card."""

    def __init__(self, recipe: NetworkTaskSettings) -> None:
        network = recipe.network
        weight = recipe.cross_entropy_weight if network.payload.kind == "bits" else recipe.cosine_weight
        super().__init__(
            recipe, untrained_network(recipe), network, network.resolution or recipe.side, weight
        )

    def compile_networks(self) -> None:
        """The module's own `compile` would compile only its `forward`, which is never called."""
        for name in ("embed", "extract"):
            if isinstance(call := getattr(self.network, name), nn.Module):
                call.compile()
            else:
                setattr(self.network, name, torch.compile(call))

    def save(self, out: Path) -> None:
        save_weights(self.network.state_dict(), out / WEIGHTS_FILE)
