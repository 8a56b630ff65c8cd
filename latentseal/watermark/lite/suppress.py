"""Suppress the photo so that the mark shows.

The canvas is split into sub-bands by direction and scale. In each, a place counts in inverse proportion to
the photo's energy there, so an edge costs only the sub-bands that it crosses.
"""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.tile import FREQUENCIES, TILE

_SPACING = 4  # between the centres of sub-bands, in cycles per tile
_REACH = 13  # the farthest centre
_RAMP = (1.5, 5.5)
_SMOOTH = 0.8
_SHARED = 0.1  # how much the energy of the other sub-bands counts
_FLOOR = 0.35  # of a sub-band's usual energy: quieter places are no better, once compressed
_MARK_ENERGY = 0.5  # added to the usual energy, or on a flat image the mark would suppress itself
_BLANK_ENERGY = 3e-4
_STEPS = range(-TILE // 2 + _SPACING, TILE // 2, _SPACING)
_CENTRES = [(x, y) for x in _STEPS for y in _STEPS if (x, y) > (0, 0) and np.hypot(x, y) <= _REACH]
_SIDE = 2 * _SPACING  # a sub-band's samples along a tile's side
_FOURIER = np.exp(-2j * np.pi / _SIDE * np.outer(range(_SIDE), range(_SIDE))).astype(np.complex64)
_AVERAGE = np.full(len(_CENTRES), 1 / len(_CENTRES), np.float32)


class _Bank(NamedTuple):
    bins: NDArray  # (bands, rows, columns): flat indices into the canvas's spectrum
    analysis: NDArray
    synthesis: NDArray


class Bands(NamedTuple):
    """A canvas's sub-bands, each (bands, rows, columns)."""

    values: NDArray
    energy: NDArray


def emphasis(radius: NDArray) -> NDArray:
    """The gain of `suppress_photo` at `radius` cycles per tile. It removes the photo's strong coarse part."""
    return np.sin(np.pi / 2 * np.clip((radius - _RAMP[0]) / (_RAMP[1] - _RAMP[0]), 0, 1)) ** 2


@lru_cache(maxsize=32)
def _bank(down: int, across: int) -> _Bank:
    centre_x, centre_y = np.transpose(_CENTRES)[..., None, None]
    dy, dx = np.ogrid[-_SPACING * down : _SPACING * down, -_SPACING * across : _SPACING * across]
    y, x = dy + centre_y * down, dx + centre_x * across
    window = np.cos(np.pi * dy / (_SIDE * down)) * np.cos(np.pi * dx / (_SIDE * across))
    window = window.astype(np.float32)
    radius = np.sqrt(np.float32(x / across) ** 2 + np.float32(y / down) ** 2)
    bins = y % (down * TILE) * (across * TILE) + x % (across * TILE)
    return _Bank(bins, window * emphasis(radius) / (down * across * TILE**2), window / window.size)


def _pairs(values: NDArray) -> NDArray:
    """The same memory as OpenCV takes it, with real and imaginary parts for channels."""
    return values.view(np.float32).reshape(*values.shape, 2)


def spectrum_of(canvas: NDArray) -> NDArray:
    """The Fourier transform of a float32 image."""
    return cv2.dft(canvas, flags=cv2.DFT_COMPLEX_OUTPUT).view(np.complex64)[..., 0]


def split(canvas: NDArray) -> Bands:
    """The sub-bands of a canvas of whole tiles."""
    bank = _bank(canvas.shape[0] // TILE, canvas.shape[1] // TILE)
    values = spectrum_of(np.asarray(canvas, np.float32)).take(bank.bins)
    values *= bank.analysis
    for band in _pairs(values):
        cv2.dft(band, band, cv2.DFT_INVERSE)
    # The bands are blurred as one tall image, kept apart by mirrored rows.
    rows = values.shape[1]
    power = np.square(np.abs(values)).take([2, 1, *range(rows), rows - 2, rows - 3], axis=1)
    energy = cv2.GaussianBlur(power.reshape(-1, power.shape[2]), (5, 5), _SMOOTH)
    return Bands(values, np.ascontiguousarray(energy.reshape(power.shape)[:, 2:-2]))


def weigh(bands: Bands, floor: float = _FLOOR) -> NDArray:
    """The sub-bands with the photo suppressed. A lower `floor` leans more on its quiet places."""
    count, rows, columns = bands.energy.shape
    energy = bands.energy.reshape(count, -1)
    # Fill, margins and clipped highlights hold no mark, however quiet they are.
    live = (_AVERAGE @ energy > _BLANK_ENERGY).astype(np.float32)
    sampled = live.reshape(rows, columns)[::2, ::2].ravel()
    if not sampled.any():
        return np.zeros_like(bands.values)
    usual = (np.sqrt(bands.energy[:, ::2, ::2]).reshape(count, -1) @ sampled / sampled.sum()) ** 2 + 1e-12
    weights = energy * (1 / usual)[:, None]
    weights += _SHARED * (_AVERAGE @ weights)
    weights += (floor * (1 + _MARK_ENERGY / usual))[:, None]
    np.divide(live, weights, out=weights)
    weights *= (len(live) / (weights @ live))[:, None]
    return bands.values * weights.reshape(count, rows, columns)


def fold(weighted: NDArray) -> NDArray:
    """The Fourier coefficients of the mean of the canvas's tiles, at `FREQUENCIES`."""
    count, rows, columns = weighted.shape
    strip = weighted.reshape(count, -1, _SIDE * columns).sum(1).reshape(count * _SIDE, -1, _SIDE)
    folded = np.einsum("rtc->rc", strip.view(np.float32)).view(np.complex64)
    bank, spectrum = _bank(1, 1), np.zeros((TILE, TILE), np.complex64)
    pieces = _FOURIER @ (folded @ _FOURIER).reshape(count, _SIDE, _SIDE) * bank.synthesis
    np.add.at(spectrum.ravel(), bank.bins.ravel(), pieces.ravel())
    x, y = FREQUENCIES.T
    return (spectrum[y, x] + spectrum[-y, -x].conj()) * (_SIDE**2 / (rows * columns))


def merge(weighted: NDArray) -> NDArray:
    """The spectrum of the canvas with these sub-bands. Negative frequencies across are left at zero."""
    _, rows, columns = weighted.shape
    down, across = rows // _SIDE, columns // _SIDE
    pieces = np.empty_like(weighted)
    for band, piece in zip(_pairs(weighted), _pairs(pieces), strict=True):
        cv2.dft(band, piece)
    pieces *= _bank(down, across).synthesis
    middle, margin = down * TILE // 2, _SPACING * across
    centred = np.zeros((2 * middle + 1, margin + across * TILE // 2), np.complex64)
    for (x, y), piece in zip(_CENTRES, pieces, strict=True):
        top, left = middle + (y - _SPACING) * down, x * across
        centred[top : top + rows, left : left + columns] += piece
    half = centred[:, margin:]
    half[:, : margin + 1] += centred[::-1, margin::-1].conj()
    spectrum = np.zeros((down * TILE, across * TILE), np.complex64)
    spectrum[:middle, : half.shape[1]], spectrum[middle:, : half.shape[1]] = half[middle:-1], half[:middle]
    return spectrum


def to_residue(spectrum: NDArray) -> NDArray:
    """The canvas whose spectrum `merge` gave."""
    return cv2.dft(_pairs(spectrum), flags=cv2.DFT_INVERSE | cv2.DFT_REAL_OUTPUT)


def suppress_photo(canvas: NDArray, floor: float = _FLOOR) -> NDArray:
    """What is left of a canvas of whole tiles. The search takes these steps singly, and only as needed."""
    return to_residue(merge(weigh(split(canvas), floor)))
