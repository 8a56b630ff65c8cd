"""The distortions between embedder and extractor in training. Each lets the gradient through.

JPEG is the real codec, and rotation takes the nearest pixel, as in VideoSeal.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import get_args

import cv2
import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional as F
from torchvision.transforms import RandomPerspective
from torchvision.transforms import functional as transforms

from attacks import distortion
from latentseal.support.device import send
from latentseal.support.machine import job_threads
from latentseal.watermark.neural.harness import resize
from latentseal.watermark.neural.settings import Augmentation, AugmentationSettings


def straight_through(images: Tensor, changed: Tensor) -> Tensor:
    """The values of `changed`, with the gradient of `images`."""
    return changed.detach() + (images - images.detach())


def _scaled_size(images: Tensor, bounds: tuple[float, float], rng: Generator) -> list[int]:
    return [max(1, round(side * rng.uniform(*bounds))) for side in images.shape[-2:]]


def _odd(bounds: tuple[int, int], rng: Generator) -> int:
    return 2 * int(rng.integers(bounds[0] // 2, bounds[1] // 2, endpoint=True)) + 1


def _crop(images: Tensor, settings: AugmentationSettings, rng: Generator) -> Tensor:
    height, width = _scaled_size(images, settings.crop, rng)
    top, left = rng.integers([images.shape[2] - height, images.shape[3] - width], endpoint=True)
    return images[:, :, top : top + height, left : left + width]


def _warp(images: Tensor, to_source: NDArray, mode: str) -> Tensor:
    """Sample the images where the 3x3 matrix `to_source` sends each pixel's centre; outside them is black.

    torchvision does the same, but copies its matrix to the GPU, for which the host waits.
    """
    height, width = images.shape[-2:]
    x = torch.arange(width, device=images.device) + 0.5
    y = torch.arange(height, device=images.device)[:, None] + 0.5
    across, down, scale = (a * x + b * y + c for a, b, c in to_source.tolist())
    grid = torch.stack([across / width, down / height], dim=2) * (2 / scale[..., None]) - 1
    return F.grid_sample(images, grid.expand(len(images), -1, -1, -1), mode, align_corners=False)


def _rotate(images: Tensor, settings: AugmentationSettings, rng: Generator) -> Tensor:
    if rng.random() < settings.quarter_turns:
        images = images.rot90(int(rng.choice([-1, 1])), dims=(2, 3))
    centre = (images.shape[3] / 2, images.shape[2] / 2)
    turn_back = cv2.getRotationMatrix2D(centre, -rng.uniform(*settings.rotate), 1)
    return _warp(images, np.vstack([turn_back, [0, 0, 1]]), "nearest")


def _perspective(images: Tensor, settings: AugmentationSettings, rng: Generator) -> Tensor:
    corners = RandomPerspective.get_params(
        images.shape[3], images.shape[2], rng.uniform(*settings.perspective)
    )
    before, after = np.array(corners, np.float32)
    return _warp(images, cv2.getPerspectiveTransform(after, before), "bilinear")


def _jpeg(images: Tensor, settings: AugmentationSettings, rng: Generator) -> Tensor:
    compress = distortion(f"jpeg_{rng.integers(*settings.jpeg, endpoint=True)}")
    photos = (255 * images.detach()).round().clamp(0, 255).byte().permute(0, 2, 3, 1).contiguous().cpu()
    with ThreadPoolExecutor(job_threads()) as pool:  # The GPU idles meanwhile.
        compressed = np.stack([*pool.map(compress, photos.numpy(), repeat(rng))])
    levels = send(torch.from_numpy(compressed), images.device)
    return straight_through(images, levels.permute(0, 3, 1, 2) / 255)


def _median(images: Tensor, settings: AugmentationSettings, rng: Generator) -> Tensor:
    size = _odd(settings.median, rng)
    padded = F.pad(images.detach(), (size // 2,) * 4, mode="replicate")
    windows = padded.unfold(2, size, 1).unfold(3, size, 1).flatten(-2)
    return straight_through(images, windows.sort().values[..., size * size // 2])


AUGMENTATIONS: dict[Augmentation, Callable[[Tensor, AugmentationSettings, Generator], Tensor]] = {
    "identity": lambda images, settings, rng: images,
    "hflip": lambda images, settings, rng: images.flip(3),
    "resize": lambda images, settings, rng: resize(images, _scaled_size(images, settings.resize, rng)),
    "crop": _crop,
    "rotate": _rotate,
    "perspective": _perspective,
    "jpeg": _jpeg,
    "blur": lambda images, settings, rng: transforms.gaussian_blur(images, _odd(settings.blur, rng)),
    "median": _median,
    "brightness": lambda images, s, rng: transforms.adjust_brightness(images, rng.uniform(*s.brightness)),
    "contrast": lambda images, s, rng: transforms.adjust_contrast(images, rng.uniform(*s.contrast)),
    "saturation": lambda images, s, rng: transforms.adjust_saturation(images, rng.uniform(*s.saturation)),
    "hue": lambda images, s, rng: transforms.adjust_hue(images, rng.uniform(*s.hue)),
}


def augment(images: Tensor, settings: AugmentationSettings, rng: Generator) -> Tensor:
    """Apply `settings.count` random distortions, the same to every image of the batch."""
    names = [name for name in get_args(Augmentation) if name not in settings.leave_out]
    # In bf16 a mark of a level or two would drown in rounding.
    with torch.autocast(images.device.type, enabled=False):
        for choice in rng.integers(len(names), size=settings.count):
            images = AUGMENTATIONS[names[choice]](images, settings, rng)
    return images
