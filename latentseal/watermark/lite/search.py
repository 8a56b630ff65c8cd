"""Find the mark in an image: cheap guesses at the geometry first, dear ones only if those fail."""

from collections.abc import Iterator
from typing import NamedTuple

from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.deblur import deblur
from latentseal.watermark.lite.lattice import lattice_view
from latentseal.watermark.lite.outline import find_outlines, outline_view
from latentseal.watermark.lite.pages import paper_share, without_ink
from latentseal.watermark.lite.pilots import LOCKED, align
from latentseal.watermark.lite.refine import refine
from latentseal.watermark.lite.tile import TILE_COUNTS, tile_layouts
from latentseal.watermark.lite.view import View, read_symbols, to_frame, to_luma, whole_frame

_CLEAN = 0.95  # an unmoved image with this lock needs no refinement
_UNMOVED_BONUS = 0.03  # a guess must beat "unmoved" by this much
_SCALES = (6, 8, 4, 11)  # repeats across the frame to look for, likeliest first
_PAGE_SHARE = 0.45  # a little under the embedder's, as attacks wear the paper away
_FAINT_LATTICE = 5.0  # z-scores: worth a reading, and worth refining whatever that reading gives
_CLEAR_LATTICE = 6.0
_STEPS = 14
_SETTLED, _ASTRAY = 0.03, 4.0  # lengths of a step, in canvas samples
_PROMISING = 0.58  # a lock just above most of those that chance gives


class _Reading(NamedTuple):
    lock: float
    symbols: NDArray  # aligned by the pilots
    frame: NDArray
    view: View
    raw: NDArray  # the symbols as they lie on the canvas
    residue: NDArray


def _read(frame: NDArray, view: View) -> _Reading:
    raw, residue = read_symbols(frame, view)
    symbols, lock = align(raw)
    return _Reading(lock, symbols, frame, view, raw, residue)


def _lock(reading: _Reading) -> float:
    return reading.lock


def _refined(reading: _Reading) -> _Reading:
    best = reading
    for step in range(_STEPS):
        view, moved = refine(reading.view, reading.raw, reading.residue)
        if not _SETTLED < moved < _ASTRAY:
            break
        reading = _read(reading.frame, view)
        best = max(best, reading, key=_lock)
        if step >= 1 and best.lock < _PROMISING:
            break
    return best


def _first_locked(frame: NDArray, views: list[View]) -> _Reading:
    """The first reading that locks, or else the best."""
    readings = []
    for view in views:
        readings.append(_read(frame, view))
        if readings[-1].lock >= LOCKED:
            break
    return max(readings, key=_lock)


def _restorations(luma: NDArray, frame: NDArray, aspect: float) -> Iterator[NDArray]:
    """Other frames of the same image, in which the mark may show better."""
    if paper_share(luma) >= _PAGE_SHARE:
        yield to_frame(without_ink(luma))
    if (sharp := deblur(frame, aspect)) is not None:
        yield sharp


def _guesses(luma: NDArray, frames: list[NDArray], layouts: list[View], aspect: float) -> Iterator[_Reading]:
    counts = [view.tiles[0] for view in layouts if view.tiles[0] == view.tiles[1]]
    for corners in find_outlines(luma):
        yield _refined(_first_locked(frames[0], [outline_view(corners, tiles) for tiles in counts]))
    for frame in frames:
        for tiles in _SCALES:
            view, score = lattice_view(frame, aspect, tiles)
            if score >= _FAINT_LATTICE:
                reading = _read(frame, view)
                yield _refined(reading) if score >= _CLEAR_LATTICE or reading.lock >= _PROMISING else reading


def find_symbols(image: Pixels) -> NDArray:
    """The symbols of the image's mark; noise if it has none."""
    height, width = image.shape[:2]
    luma = to_luma(image)
    frames = [to_frame(luma)]
    # A small image was either marked small, or shrunk afterwards.
    counts = {*tile_layouts(height, width), *((count, count) for count in TILE_COUNTS)}
    layouts = [whole_frame(tiles) for tiles in sorted(counts)]
    unmoved = _first_locked(frames[0], layouts)
    if unmoved.lock < _CLEAN:
        frames += _restorations(luma, frames[0], width / height)
        unmoved = max([unmoved, *(_first_locked(frame, layouts) for frame in frames[1:])], key=_lock)
    best = _refined(unmoved) if _PROMISING <= unmoved.lock < _CLEAN else unmoved
    if best.lock < LOCKED:
        for guess in _guesses(luma, frames, layouts, width / height):
            best = max(best, guess, key=_lock)
            if best.lock >= LOCKED:
                break
    return (best if best.lock > unmoved.lock + _UNMOVED_BONUS else unmoved).symbols
