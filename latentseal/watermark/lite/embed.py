"""Add the mark where the eye misses it, shaped so that it cancels the host interference in the reader."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.masking import split_by_brightness, texture_mask
from latentseal.watermark.lite.pages import paper_share, without_ink
from latentseal.watermark.lite.pilots import LOCKED, align, best_shift
from latentseal.watermark.lite.rendering import at_psnr
from latentseal.watermark.lite.suppress import split, weigh
from latentseal.watermark.lite.tile import FREQUENCIES, draw, shifted, tile_layouts
from latentseal.watermark.lite.view import symbols_in, to_canvas, to_frame, to_luma, whole_frame

DRAFT_SIDE = 1024  # larger photos are rehearsed on a reduced copy
_STRIP_ROWS = 128  # keeps temporaries in the processor's cache
_PAGE_SHARE = 0.5
_TOLERABLE_INTERFERENCE = (0.4, 0.5, 0.5)  # for each layout, as a share of the mark's own size
_EXPECTED_DAMAGE = 0.05  # the share of the interference's power that an attack is expected to bring back
_USUAL_TRANSFER = 0.8  # the share of what is sent that the reader sees
_ROUNDS = 10
_STEP = 0.6  # whole steps overshoot where the mark is clipped, as on white paper
_EXACT = 0.9995


def _add(cover: Pixels, pattern: NDArray, gain: float) -> Pixels:
    """Red, green and blue change alike, so grey stays grey."""
    marked = np.empty_like(cover)
    for top in range(0, len(cover), _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        strip = pattern[rows]
        # Rises and falls apart, since OpenCV is several times faster on bytes alone.
        rise, fall = (
            cv2.cvtColor(cv2.addWeighted(strip, scale, strip, 0, 0, dtype=cv2.CV_8U), cv2.COLOR_GRAY2RGB)
            for scale in (gain, -gain)
        )
        cv2.subtract(cv2.add(cover[rows], rise, rise), fall, marked[rows])
    return marked


def steer(wanted: NDArray, interference: NDArray, budget: float) -> NDArray:
    """The change of norm `budget` that best turns `interference` into a multiple of `wanted`."""
    direction = wanted / np.linalg.norm(wanted)
    along = np.vdot(direction, interference).real
    stray = interference - along * direction
    size = float(np.linalg.norm(stray)) + 1e-9
    cancelled = np.linspace(0, min(size, budget), 200)
    added = np.sqrt(np.maximum(budget**2 - cancelled**2, 0))
    best = np.argmax((along + added) / np.sqrt((size - cancelled) ** 2 + _EXPECTED_DAMAGE * size**2))
    return added[best] * direction - cancelled[best] / size * stray


def likest_shift(interference: NDArray, symbols: NDArray) -> NDArray:
    """The reader finds any shift, so take the one at which the photo already looks most like the mark."""
    return best_shift((interference * symbols.conj())[None], FREQUENCIES)[1]


def cosine(first: NDArray, second: NDArray) -> float:
    return np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-12)


def _frame(luma: NDArray, as_page: bool) -> NDArray:
    return to_frame(without_ink(luma) if as_page else luma)


def read_frame(frame: NDArray, tiles: tuple[int, int]) -> NDArray:
    return symbols_in(weigh(split(to_canvas(frame, whole_frame(tiles)))))


class _Plan(NamedTuple):
    tiles: tuple[int, int]
    as_page: bool
    interference: NDArray  # host interference: what the reader sees in the unmarked photo


def _plan(draft: Pixels, layouts: list[tuple[int, int]], budget: float) -> _Plan:
    """The coarsest layout that stands out from the photo: coarse tiles best survive blur and compression."""
    luma = to_luma(draft)
    readers = [False, True] if paper_share(luma) >= _PAGE_SHARE else [False]
    frames = {as_page: _frame(luma, as_page) for as_page in readers}
    plans = [
        _Plan(tiles, as_page, read_frame(frames[as_page], tiles)) for as_page in readers for tiles in layouts
    ]
    for plan in plans:
        if align(plan.interference)[1] >= LOCKED:
            return plan  # an older mark can be cancelled only in its own layout
    for plan in plans:
        if np.linalg.norm(plan.interference) <= _TOLERABLE_INTERFERENCE[layouts.index(plan.tiles)] * budget:
            return plan
    return min(plans, key=lambda plan: float(np.linalg.norm(plan.interference)))


@dataclass
class _Layer:
    """A part of the mark, tuned for a reader who gets the photo at `brightness`."""

    mask: NDArray
    brightness: float
    interference: NDArray
    sent: NDArray


def stretched(mask: NDArray, shape: tuple[int, int]) -> NDArray:
    return mask if mask.shape == shape else cv2.resize(mask, shape[::-1])


def _pattern(layers: list[_Layer], shape: tuple[int, int], tiles: tuple[int, int]) -> NDArray:
    total = np.zeros(shape, np.float32)
    for layer in layers:
        cv2.accumulateProduct(draw(layer.sent, shape, tiles), stretched(layer.mask, shape), total)
    return total


class Pattern(NamedTuple):
    values: NDArray
    gain: float
    """About the multiple of them that gives the PSNR."""
    tiles: tuple[int, int]
    shift: NDArray
    """Of the tile, as (x, y) in tiles."""


def to_draft(cover: Pixels) -> Pixels:
    size = [min(side, DRAFT_SIDE) for side in cover.shape[1::-1]]
    return cv2.resize(cover, size, interpolation=cv2.INTER_AREA)


def add_mark(cover: Pixels, symbols: NDArray, psnr: float) -> Pixels:
    """Version 1: `cover` with a tile of `symbols` repeated over its brightness, at `psnr`."""
    pattern = strong_pattern(cover, symbols, psnr)
    return at_psnr(cover, partial(_add, cover, pattern.values), psnr, pattern.gain, tolerance=0.02)[0]


def strong_pattern(cover: Pixels, symbols: NDArray, psnr: float, boldness: float = 1) -> Pattern:
    """The change in brightness that survives most at `psnr`.

    `boldness` bears more host interference, for the sake of coarser tiles.
    """
    height, width = cover.shape[:2]
    draft = to_draft(cover)
    budget = np.sqrt(2) * 255 * 10 ** (-psnr / 20)  # the norm of symbols whose pattern has this PSNR
    tiles, as_page, interference = _plan(draft, tile_layouts(height, width), boldness * budget)
    wanted = shifted(symbols, shift := likest_shift(interference, symbols))

    def read(image: Pixels, brightness: float) -> NDArray:
        seen = image if brightness == 1 else cv2.convertScaleAbs(image, alpha=brightness)
        return read_frame(_frame(to_luma(seen), as_page), tiles)

    first = steer(wanted, interference / _USUAL_TRANSFER, budget)
    mask = texture_mask(draft)
    parts = [(mask, 1.0)] if as_page else split_by_brightness(draft, mask)
    layers = [
        _Layer(part, brightness, interference if brightness == 1 else read(draft, brightness), first)
        for part, brightness in parts
    ]
    gain = 1.0
    for _ in range(_ROUNDS):
        add = partial(_add, draft, _pattern(layers, draft.shape[:2], tiles))
        marked, gain = at_psnr(draft, add, psnr, gain, tolerance=0.3)
        readings = [read(marked, layer.brightness) for layer in layers]
        if min(cosine(wanted, received) for received in readings) > _EXACT:
            break
        for layer, received in zip(layers, readings, strict=True):
            transfer = max(np.vdot(layer.sent, received - layer.interference).real / budget**2, 0.05)
            sent = (1 - _STEP) * layer.sent + _STEP * steer(wanted, received / transfer - layer.sent, budget)
            layer.sent = sent * budget / np.linalg.norm(sent)
    return Pattern(_pattern(layers, (height, width), tiles), gain, tiles, shift)
