"""Bring a mark to a target PSNR, as measured on the final 8-bit image."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels

TOLERANCE_DB = 0.1
_CLOSE_ENOUGH_DB = 0.02
_STRIP_ROWS = 256  # keeps temporaries small on very large photos
_DITHER_WIDTH = 0.98  # under one level, so that an unchanged pixel stays unchanged


class OwnStrength(float):
    """A PSNR that is only a fallback: a channel with a published strength embeds at that instead."""

    reserve: float = 0
    """The decibels by which a channel that chooses its strength should stay below it, for noise to come."""


def measure_psnr(cover: Pixels, marked: Pixels) -> float:
    """PSNR in dB over all RGB samples; infinite for equal images."""
    if cover.dtype != marked.dtype:
        cover, marked = cover.astype(np.float32), marked.astype(np.float32)
    squared = cv2.norm(cover, marked, cv2.NORM_L2SQR)
    return 10 * math.log10(255**2 * cover.size / squared) if squared else math.inf


def rescaled(cover: Pixels, marked: NDArray, gain: float, dither: bool) -> Pixels:
    """`marked` in 8 bits, its difference from `cover` multiplied by `gain`."""
    result = np.empty_like(cover)
    rng = np.random.default_rng(0)
    for top in range(0, len(cover), _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        strip = (marked[rows].astype(np.float32) - cover[rows]) * np.float32(gain) + cover[rows]
        if dither:
            strip += (rng.random(strip.shape, dtype=np.float32) - 0.5) * _DITHER_WIDTH
        result[rows] = np.clip(np.rint(strip), 0, 255)
    return result


def _search_gain(cover: Pixels, marked: NDArray, psnr: float, dither: bool) -> tuple[float, Pixels]:
    """The smallest miss in dB that any gain gave, and its image."""
    low, high, gain = 0.0, math.inf, 1.0
    best = (math.inf, cover)
    for _ in range(24):
        image = rescaled(cover, marked, gain, dither)
        excess = measure_psnr(cover, image) - psnr
        if abs(excess) < best[0]:
            best = (abs(excess), image)
        if abs(excess) <= _CLOSE_ENOUGH_DB:
            break
        low, high = (gain, high) if excess > 0 else (low, gain)
        gain *= 10 ** (min(excess, 20) / 20)
        if not low < gain < high:
            gain = (low + high) / 2
    return best


def require_image_of(cover: Pixels, marked: NDArray) -> None:
    if marked.shape != cover.shape:
        raise LatentSealError(f"The marked image has shape {marked.shape}, but its cover has {cover.shape}.")
    if not np.isfinite(marked).all():
        raise LatentSealError("The marked image holds NaN or infinite values.")


def match_psnr(cover: Pixels, marked: NDArray, psnr: float) -> Pixels:
    """`marked` in 8 bits, its difference from `cover` scaled to give `psnr` after rounding and clipping."""
    require_image_of(cover, marked)
    if marked.dtype == np.uint8 and abs(measure_psnr(cover, marked) - psnr) <= TOLERANCE_DB / 2:
        return marked
    # A residual with few distinct values moves in steps too large to hit the target; dither smooths them.
    for dither in (False, True):
        miss, image = _search_gain(cover, marked, psnr, dither)
        if miss <= TOLERANCE_DB:
            return image
    raise LatentSealError(f"The mark cannot be scaled to {psnr:g} dB on this image.")
