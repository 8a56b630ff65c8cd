"""Version 2: the tile in brightness and again in colour, with a beacon."""

import math
from functools import partial

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.colour.layers import BLUE, HALF_SHIFT, draw_beacon
from latentseal.watermark.lite.embed import (
    add_mark,
    cosine,
    likest_shift,
    read_frame,
    steer,
    stretched,
    strong_pattern,
    to_draft,
)
from latentseal.watermark.lite.hiding import Masks, find_masks
from latentseal.watermark.lite.pilots import LOCKED, align
from latentseal.watermark.lite.rendering import at_psnr, render
from latentseal.watermark.lite.tile import draw, shifted, tile_layouts
from latentseal.watermark.lite.view import to_frame

STRONGEST = 42.0
"""The PSNR that a mark at its own strength never falls below."""
STRONG_BELOW = 42.5
"""A mark that is asked to be this strong shows in any case, and takes the coarse tiles that survive blur."""

_STRONG_SHARES = (0.07, 0.05)  # of a strong mark's squared error: the copy's and the beacon's
_BOLDNESS = 1.15  # a strong mark's copy makes up for more interference, so its tiles may be coarser
_TOLERABLE_INTERFERENCE = 0.65  # in coarser tiles, as a share of a faint mark's own size
_ROUNDING_ERROR = 1 / 6  # what dither and rounding add to the mean squared error
_BLUE_POWER = float(np.mean(BLUE**2))
_ROUNDS, _EXACT = 5, 0.998

_Tiles = tuple[int, int]


def _is_grey(cover: Pixels) -> bool:
    red, green, blue = cv2.split(cover)
    return not cv2.norm(red, green, cv2.NORM_INF) and not cv2.norm(green, blue, cv2.NORM_INF)


def _in_colour(symbols: NDArray, shift: NDArray, tiles: _Tiles, shape: tuple[int, int]) -> list[NDArray]:
    """The copy and the beacon, each of the power of a unit tile, and moved as the tile is."""
    copy = draw(shifted(symbols, shift) * HALF_SHIFT / np.linalg.norm(symbols), shape, tiles)
    return [copy, draw_beacon(shape, (shift - shift.round()) / tiles[::-1])]


def _layout(luma: NDArray, shape: tuple[int, int]) -> tuple[_Tiles, Masks, NDArray]:
    """A layout and its host interference. The second finest survives blur better, if that is low enough."""
    layouts, frame, fine = tile_layouts(*shape), to_frame(luma), find_masks(luma, math.prod(shape))
    by_layout = {tiles: read_frame(frame, tiles) for tiles in layouts}
    # An older mark can be cancelled only in its own layout. Left whole, it would be read again after an edit.
    older = [tiles for tiles in layouts if align(by_layout[tiles])[1] >= LOCKED]
    for tiles in older[:1] or layouts[-2:]:
        masks, interference = fine.coarser(math.prod(layouts[-1]) / math.prod(tiles)), by_layout[tiles]
        # The reader leans on flat places, where the mask is least.
        if np.linalg.norm(interference) < _TOLERABLE_INTERFERENCE * np.mean(masks.luma**-2) ** -0.5:
            break
    return tiles, masks, interference


def _cancelling(
    luma: NDArray, mask: NDArray, tiles: _Tiles, interference: NDArray, wanted: NDArray
) -> NDArray:
    """The symbols, of norm one, that make the reader see `wanted` in spite of the host interference."""
    sent = wanted / np.linalg.norm(wanted)
    for done in range(_ROUNDS):
        received = read_frame(to_frame(np.clip(luma + mask * draw(sent, luma.shape, tiles), 0, 255)), tiles)
        if cosine(wanted, received) > _EXACT:
            break
        transfer = max(np.vdot(sent, received - interference).real, 0.01)
        better = steer(wanted, received / transfer - sent, 1)
        # Whole steps overshoot where the mark is clipped.
        sent = 0.4 * sent + 0.6 * better if done else better
        sent /= np.linalg.norm(sent)
    return sent


def add_faint_mark(cover: Pixels, symbols: NDArray, psnr: float | None, reserve: float = 0) -> Pixels:
    """Mark the cover at `psnr`, or else `reserve` decibels below the strength that it can hide."""
    shape = cover.shape[:2]
    luma = cv2.cvtColor(to_draft(cover), cv2.COLOR_RGB2GRAY).astype(np.float32)
    tiles, masks, interference = _layout(luma, shape)
    shift = likest_shift(interference, symbols)
    blue, power = None, float(np.mean(np.square(masks.luma))) / 2
    if not _is_grey(cover):
        blue, beacon = _in_colour(symbols, shift, tiles, shape)
        blue *= stretched(masks.copy, shape)
        cv2.accumulateProduct(beacon, stretched(masks.beacon, shape), blue)
        power += float(np.mean(np.square(blue[::3, ::3]))) * _BLUE_POWER
    allowed = math.sqrt(max(255**2 * 10 ** (-(psnr or STRONGEST) / 10) - _ROUNDING_ERROR, 0.01) / power)
    gain = allowed if psnr else min(allowed, 1) * 10 ** (-reserve / 20)
    pattern = draw(
        _cancelling(luma, gain * masks.luma, tiles, interference, shifted(symbols, shift)), shape, tiles
    )
    pattern *= stretched(masks.luma, shape)
    add = partial(render, cover, pattern, blue, dither=True)
    if psnr is None and cv2.PSNR(cover, marked := add(gain)) >= STRONGEST:
        return marked
    return at_psnr(cover, add, psnr or STRONGEST + 0.02, gain, tolerance=0.02)[0]


def add_strong_mark(cover: Pixels, symbols: NDArray, psnr: float) -> Pixels:
    """Version 1's pattern, with a little of the error spent on colour, at a small cost under heavy blur."""
    if _is_grey(cover):
        return add_mark(cover, symbols, psnr)
    error = 255**2 * 10 ** (-psnr / 10)
    pattern = strong_pattern(cover, symbols, psnr - 10 * math.log10(1 - sum(_STRONG_SHARES)), _BOLDNESS)
    copy, beacon = _in_colour(symbols, pattern.shift, pattern.tiles, cover.shape[:2])
    gains = [math.sqrt(2 * share * error / _BLUE_POWER) / pattern.gain for share in _STRONG_SHARES]
    blue = cv2.addWeighted(copy, gains[0], beacon, gains[1], 0, copy)
    add = partial(render, cover, pattern.values, blue, dither=False)
    return at_psnr(cover, add, psnr, pattern.gain, tolerance=0.02)[0]
