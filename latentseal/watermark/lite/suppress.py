"""Suppress the photo so that the mark shows.

The canvas is split into sub-bands by direction and scale. In each, a place counts in inverse proportion to
the photo's energy there, so an edge costs only the sub-bands that it crosses.
"""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from latentseal.watermark.lite.tile import TILE

_SPACING = 4  # between the centres of sub-bands, in cycles per tile
_SMOOTH = 0.8
_SHARED = 0.1
_FLOOR = 0.35
_BLANK_ENERGY = 3e-4
_ABS = 0.5
_LOW = 1.5


class _Bank(NamedTuple):
    bins: NDArray  # (rows, columns, bands): flat indices into the canvas's spectrum
    analysis: NDArray
    synthesis: NDArray


def emphasis(radius: NDArray) -> NDArray:
    """The gain of `suppress_photo` at `radius` cycles per tile. It removes the photo's strong coarse part."""
    return np.sin(np.pi / 2 * np.clip((radius - _LOW) / 4, 0, 1)) ** 2


@lru_cache(maxsize=32)
def _bank(down: int, across: int) -> _Bank:
    steps = range(-TILE // 2 + _SPACING, TILE // 2, _SPACING)
    centres = np.array([(x, y) for x in steps for y in steps if (x, y) > (0, 0) and np.hypot(x, y) <= 13])
    dy = np.arange(-_SPACING * down, _SPACING * down)[:, None, None]
    dx = np.arange(-_SPACING * across, _SPACING * across)[None, :, None]
    y, x = dy + centres[:, 1] * down, dx + centres[:, 0] * across
    window = np.cos(np.pi / 2 * dy / (_SPACING * down)) * np.cos(np.pi / 2 * dx / (_SPACING * across))
    analysis = window * emphasis(np.hypot(x / across, y / down))
    bins = y % (down * TILE) * (across * TILE) + x % (across * TILE)
    return _Bank(bins, analysis.astype(np.float32), window.astype(np.float32))


def _weights(bands: NDArray, floor: float) -> NDArray:
    energy = cv2.GaussianBlur(bands.real**2 + bands.imag**2, (5, 5), _SMOOTH)
    count = energy.shape[2]
    average = np.full(count, 1 / count, np.float32)
    # Fill, margins and clipped highlights hold no mark, however quiet they are.
    live = energy @ average > _BLANK_ENERGY
    sample = energy[::2, ::2][live[::2, ::2]]
    if not len(sample):
        return np.zeros_like(energy)
    level = np.sqrt(sample).mean(0) ** 2 + 1e-12
    energy /= level
    weights = live[..., None] / (
        energy + _SHARED * (energy @ average)[..., None] + floor * (1 + _ABS / level)
    )
    return weights / weights.reshape(-1, count).mean(0)


def suppress_photo(canvas: NDArray, floor: float = _FLOOR) -> NDArray:
    """What is left of a canvas of whole tiles, in the sub-bands within `reach` cycles per tile."""
    bank = _bank(canvas.shape[0] // TILE, canvas.shape[1] // TILE)
    bands = fft.ifft2(
        fft.fft2(canvas, norm="forward").take(bank.bins) * bank.analysis, axes=(0, 1), norm="forward"
    )
    bands *= _weights(bands, floor)
    spectrum = np.zeros(canvas.size, np.complex64)
    np.add.at(
        spectrum, bank.bins.ravel(), (fft.fft2(bands, axes=(0, 1), norm="forward") * bank.synthesis).ravel()
    )
    return 2 * fft.ifft2(spectrum.reshape(canvas.shape), norm="forward").real
