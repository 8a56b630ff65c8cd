"""How far each pixel can move before the eye notices: the just-noticeable difference."""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional as F

_STRIP_ROWS = 512  # keeps temporaries small on very large photos
_REACH = 2


def luma(images: Tensor) -> Tensor:
    """BT.601 luma, (B, 1, H, W), of RGB images."""
    red, green, blue = images.split(1, dim=1)
    return 0.299 * red + 0.587 * green + 0.114 * blue


@cache
def _filters(device: torch.device, dtype: torch.dtype) -> Tensor:
    """The mean of a pixel's surround, and Sobel's two gradients, as (3, 1, 5, 5).

    They are kept, because each copy to a GPU makes the host wait.
    """
    surround = F.pad(torch.full((3, 3), 2.0), (1, 1, 1, 1), value=1.0)
    surround[2, 2] = 0
    sobel = torch.outer(torch.tensor([0.0, 1, 2, 1, 0]), torch.tensor([0.0, -1, 0, 1, 0]))
    return torch.stack([surround / 32, sobel, sobel.T])[:, None].to(device, dtype)


def _threshold(padded_levels: Tensor, filters: Tensor) -> Tensor:
    background, across, down = F.conv2d(padded_levels, filters).split(1, dim=1)
    by_brightness = torch.where(
        background <= 127, 17 * (1 - (background / 127 + 1e-5).sqrt()), 3 * (background - 127) / 128 + 3
    )
    edge_energy = across.square() + down.square()
    by_contrast = 0.117 * 16 * edge_energy.pow(1.2) / (edge_energy + 676)
    return (by_brightness + by_contrast - 0.3 * torch.minimum(by_brightness, by_contrast)).clamp_min(0)


@torch.no_grad()
def just_noticeable_difference(images: Tensor) -> Tensor:
    """(B, 1, H, W), on the 0-1 scale of `images`."""
    levels = F.pad(255 * luma(images), (_REACH,) * 4)
    filters = _filters(levels.device, levels.dtype)
    with torch.autocast(images.device.type, enabled=False):
        strips = [
            _threshold(levels[:, :, top : top + _STRIP_ROWS + 2 * _REACH], filters)
            for top in range(0, images.shape[2], _STRIP_ROWS)
        ]
    return torch.cat(strips, dim=2) / 255
