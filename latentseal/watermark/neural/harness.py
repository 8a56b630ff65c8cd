"""Call a network by its conventions. On this side, images are (B, 3, H, W) in 0-1, and bits are -1 and +1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F
from torchvision.transforms.functional import normalize

from latentseal.errors import LatentSealError
from latentseal.watermark.neural.conventions import Conventions
from latentseal.watermark.neural.jnd import just_noticeable_difference

_MEAN_AND_DEVIATION = {
    "signed": ([0.5, 0.5, 0.5], [0.5, 0.5, 0.5]),
    "imagenet": ([0.485, 0.456, 0.406], [0.229, 0.224, 0.225]),
}


def resize(images: Tensor, size: Sequence[int]) -> Tensor:
    if tuple(images.shape[-2:]) == tuple(size):
        return images
    return F.interpolate(images, size=tuple(size), mode="bilinear", antialias=True)


@dataclass(frozen=True)
class Harness:
    """Training and every channel reach a network through this, so that it is used as it was trained."""

    network: Any
    """A module with `embed` and `extract`."""
    conventions: Conventions

    def to_square(self, images: Tensor) -> Tensor:
        side = self.conventions.resolution
        return resize(images, (side, side)) if side else images

    def draw(self, squares: Tensor, payloads: Tensor) -> Tensor:
        """The network's change to the images, at its own resolution."""
        conventions = self.conventions
        if conventions.bits != "signs":
            payloads = (payloads > 0).to(torch.float32 if conventions.bits == "floats" else torch.int64)
        inputs = self._normalised(squares)
        shapes = [inputs.shape]
        if conventions.embed_returns == "image":
            # The network gets a copy, since it may add its mark in place.
            changes = _checked("embed", self.network.embed(inputs.clone(), payloads), shapes, inputs) - inputs
        else:
            shapes.append(inputs[:, :1].shape)  # One plane changes red, green and blue alike.
            changes = _checked("embed", self.network.embed(inputs, payloads), shapes, inputs)
        if conventions.pixels == "unit":
            return changes
        _, deviation = _MEAN_AND_DEVIATION[conventions.pixels]
        return changes * changes.new_tensor(deviation)[:, None, None]

    def add(self, images: Tensor, changes: Tensor, strength: float) -> Tensor:
        """The images with their changes, stretched to fit and faded where they would show. Not clipped."""
        stretched = resize(changes, images.shape[-2:])
        if not self.conventions.attenuation:
            return images + strength * stretched
        room = just_noticeable_difference(images)
        if self.conventions.attenuation == "blue-jnd":
            room = torch.cat([room / 2, room / 2, room], dim=1)
        return images + strength * room * stretched

    def read(self, squares: Tensor) -> Tensor:
        """A row of signed values for each image."""
        soft = self.network.extract(self._normalised(squares))
        count, size = len(squares), self.conventions.payload.size
        if self.conventions.extract_returns == "maps":
            shape = (count, 1 + size, "height", "width")
            return _checked("extract", soft, [shape], squares)[:, 1:].mean(dim=(2, 3))
        soft = _checked("extract", soft, [(count, size)], squares)
        return 2 * soft - 1 if self.conventions.extract_returns == "probabilities" else soft

    def _normalised(self, images: Tensor) -> Tensor:
        if self.conventions.pixels == "unit":
            return images
        return normalize(images, *_MEAN_AND_DEVIATION[self.conventions.pixels])


def _has_shape(tensor: Tensor, shape: Sequence[int | str]) -> bool:
    """A name in `shape` stands for any length."""
    lengths = zip(tensor.shape, shape, strict=False)
    return tensor.ndim == len(shape) and all(isinstance(want, str) or have == want for have, want in lengths)


def _checked(call: str, result: Any, shapes: Sequence[Sequence[int | str]], inputs: Tensor) -> Tensor:
    """What the network's `call` returned, in float32."""
    if not (isinstance(result, Tensor) and result.is_floating_point()):
        found = result.dtype if isinstance(result, Tensor) else type(result).__name__
        raise LatentSealError(f"The network's {call} must return one tensor of floats, not {found}.")
    if not any(_has_shape(result, shape) for shape in shapes):
        raise LatentSealError(
            f"The network's {call} returns the shape {tuple(result.shape)} for images of "
            f"{tuple(inputs.shape)}, where its card asks for ({', '.join(map(str, shapes[0]))})."
        )
    if result.device != inputs.device:
        raise LatentSealError(
            f"The network's {call} returns a tensor on {result.device}, but its input is on {inputs.device}."
        )
    return result.float()
