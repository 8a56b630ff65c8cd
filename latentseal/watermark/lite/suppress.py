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
_REACH = 13  # the farthest centre
_RAMP = (1.5, 5.5)
_SMOOTH = 0.8
_SHARED = 0.1  # how much the energy of the other sub-bands counts
_FLOOR = 0.35  # of a sub-band's usual energy: quieter places are no better, once compressed
_MARK_ENERGY = 0.5  # added to the usual energy, or on a flat image the mark would suppress itself
_BLANK_ENERGY = 3e-4


class _Bank(NamedTuple):
    bins: NDArray  # (rows, columns, bands): flat indices into the canvas's spectrum
    analysis: NDArray
    synthesis: NDArray


def emphasis(radius: NDArray) -> NDArray:
    """The gain of `suppress_photo` at `radius` cycles per tile. It removes the photo's strong coarse part."""
    return np.sin(np.pi / 2 * np.clip((radius - _RAMP[0]) / (_RAMP[1] - _RAMP[0]), 0, 1)) ** 2


@lru_cache(maxsize=32)
def _bank(down: int, across: int) -> _Bank:
    steps = range(-TILE // 2 + _SPACING, TILE // 2, _SPACING)
    centres = np.array([(x, y) for x in steps for y in steps if (x, y) > (0, 0) and np.hypot(x, y) <= _REACH])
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
    usual = np.sqrt(sample).mean(0) ** 2 + 1e-12
    energy /= usual
    energy += _SHARED * (energy @ average)[..., None] + floor * (1 + _MARK_ENERGY / usual)
    weights = live[..., None] / energy
    return weights / weights.reshape(-1, count).mean(0)


def suppress_photo(canvas: NDArray, floor: float = _FLOOR) -> NDArray:
    """What is left of a canvas of whole tiles. A lower `floor` leans more on its quiet places."""
    bank = _bank(canvas.shape[0] // TILE, canvas.shape[1] // TILE)
    pieces = fft.fft2(canvas, norm="forward").take(bank.bins) * bank.analysis
    bands = fft.ifft2(pieces, axes=(0, 1), norm="forward")
    pieces = fft.fft2(bands * _weights(bands, floor), axes=(0, 1), norm="forward") * bank.synthesis
    spectrum = np.zeros(canvas.size, np.complex64)
    np.add.at(spectrum, bank.bins.ravel(), pieces.ravel())
    return 2 * fft.ifft2(spectrum.reshape(canvas.shape), norm="forward").real
