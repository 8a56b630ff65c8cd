"""Find the mark in an image: cheap guesses at the geometry first, dear ones only if those fail."""

from collections.abc import Iterable, Iterator
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.deblur import deblur
from latentseal.watermark.lite.lattice import lattice_view, line_strength, quiet_spectrum
from latentseal.watermark.lite.outline import find_outlines, outline_view
from latentseal.watermark.lite.pages import paper_share, without_ink
from latentseal.watermark.lite.pilots import LOCKED, align
from latentseal.watermark.lite.refine import refine
from latentseal.watermark.lite.suppress import Bands, merge, split, to_residue, weigh
from latentseal.watermark.lite.tile import TILE_COUNTS, tile_layouts
from latentseal.watermark.lite.view import (
    FRAME,
    View,
    antialias,
    quick_luma,
    symbols_in,
    tile_sides,
    to_canvas,
    to_frame,
    to_luma,
    whole_frame,
)

_CLEAN = 0.95  # an unmoved image with this lock needs no refinement
_UNMOVED_BONUS = 0.03  # a guess must beat "unmoved" by this much
_SCALES = (6, 8, 4, 11)  # repeats across the frame to look for, likeliest first
_PAGE_SHARE = 0.45  # a little under the embedder's, as attacks wear the paper away
_FAINT_LATTICE = 5.0  # z-scores: worth a reading, and worth refining whatever that reading gives
_CLEAR_LATTICE = 6.0
_STEPS = 14
_SETTLED, _ASTRAY = 0.03, 4.0  # lengths of a step, in canvas samples
_PROMISING = 0.58  # a lock just above most of those that chance gives
_CHANCE, _USELESS = 0.55, 0.15  # a lock that chance often gives, and a step too short to make it a true one
_CLEAR_LINES = 1.6  # a `line_strength` that suggests an unmoved mark
_BARELY_MOVED = 0.04  # of a tile's side

_Tiles = tuple[int, int]


class _Reading(NamedTuple):
    lock: float
    symbols: NDArray  # aligned by the pilots
    smooth: NDArray  # the frame, antialiased
    view: View
    raw: NDArray  # the symbols as they lie on the canvas
    bands: Bands
    weighted: NDArray


def _read(smooth: NDArray, view: View) -> _Reading:
    bands = split(to_canvas(smooth, view, smooth))
    weighted = weigh(bands)
    raw = symbols_in(weighted)
    symbols, lock = align(raw)
    return _Reading(lock, symbols, smooth, view, raw, bands, weighted)


class _Frame:
    """One frame of the image, which keeps what several guesses need."""

    def __init__(self, pixels: NDArray) -> None:
        self.pixels = pixels
        self._wholes: dict[_Tiles, _Reading] = {}
        self._spectra: dict[int, NDArray] = {}

    def read(self, view: View) -> _Reading:
        return _read(antialias(self.pixels, view), view)

    def whole(self, tiles: _Tiles) -> _Reading:
        if tiles not in self._wholes:
            self._wholes[tiles] = self.read(whole_frame(tiles))
        return self._wholes[tiles]

    def spectrum(self, count: int) -> NDArray:
        if count not in self._spectra:
            tiles = (count, count)
            known = self._wholes.get(tiles)
            bands = known.bands if known else split(to_canvas(self.pixels, whole_frame(tiles)))
            self._spectra[count] = quiet_spectrum(bands)
        return self._spectra[count]


def _lock(reading: _Reading) -> float:
    return reading.lock


def _refined(reading: _Reading) -> _Reading:
    best = reading
    for step in range(_STEPS):
        view, moved = refine(reading.view, reading.raw, to_residue(merge(reading.weighted)))
        least = _SETTLED if best.lock >= _CHANCE else _USELESS
        if not least < moved < _ASTRAY:
            break
        reading = _read(reading.smooth, view)
        best = max(best, reading, key=_lock)
        if (step >= 1 and best.lock < _PROMISING) or reading.lock < _PROMISING < LOCKED <= best.lock:
            break
    return best


def _first_locked(readings: Iterable[_Reading]) -> _Reading:
    """The first reading that locks, or else the best. Later ones are not made."""
    remaining = iter(readings)
    best = next(remaining)
    while best.lock < LOCKED and (reading := next(remaining, None)):
        best = max(best, reading, key=_lock)
    return best


def _restorations(image: Pixels, luma: NDArray, frame: NDArray, aspect: float) -> Iterator[_Frame]:
    """Other frames of the same image, in which the mark may show better."""
    if paper_share(luma) >= _PAGE_SHARE:
        yield _Frame(to_frame(without_ink(to_luma(image))))
    if (sharp := deblur(frame, aspect)) is not None:
        yield _Frame(sharp)


def _outlines(luma: NDArray, frame: _Frame, layouts: list[_Tiles]) -> Iterator[_Reading]:
    counts = [down for down, across in layouts if down == across]
    for corners in find_outlines(luma):
        yield _refined(_first_locked(frame.read(outline_view(corners, tiles)) for tiles in counts))


def _lattices(frames: list[_Frame], aspect: float, scales: Iterable[int]) -> Iterator[_Reading]:
    for frame, tiles in product(frames, scales):
        view, score = lattice_view(frame.pixels, aspect, tiles, frame.spectrum(tiles))
        if score >= _FAINT_LATTICE:
            reading = frame.read(view)
            yield _refined(reading) if score >= _CLEAR_LATTICE or reading.lock >= _PROMISING else reading


def _likely_layouts(frame: _Frame, layouts: list[_Tiles]) -> Iterator[_Tiles]:
    """The commonest layout, then those whose frequencies stand out in its canvas."""
    count = TILE_COUNTS[0]
    yield count, count
    for tiles in layouts:
        if tiles != (count, count) and line_strength(frame.spectrum(count), tiles) >= _CLEAR_LINES:
            yield tiles


def _has_moved(view: View, layouts: list[_Tiles]) -> bool:
    """Whether the view's tiles differ clearly from those of every layout, however flipped or turned."""
    sides = np.abs(tile_sides(view)) / FRAME
    repeats = [order * tiles[::-1] for order in (sides, sides[::-1]) for tiles in layouts]
    return bool(np.abs(repeats - np.eye(2)).max((1, 2)).min() > _BARELY_MOVED)


def find_symbols(image: Pixels) -> NDArray:
    """The symbols of the image's mark; noise if it has none."""
    height, width = image.shape[:2]
    luma, aspect = quick_luma(image), width / height
    plain = _Frame(to_frame(luma))
    # A small image was either marked small, or shrunk afterwards.
    layouts = sorted({*tile_layouts(height, width), *((count, count) for count in TILE_COUNTS)})
    unmoved = _first_locked(map(plain.whole, _likely_layouts(plain, layouts)))
    if unmoved.lock >= _CLEAN:
        return unmoved.symbols

    # With no sign of an unmoved mark, the likeliest moves come before the rest of the search for one.
    moves = chain(_outlines(luma, plain, layouts), _lattices([plain], aspect, _SCALES[:1]))
    early = _first_locked(chain([unmoved], moves))
    if early.lock >= LOCKED and _has_moved(early.view, layouts):
        return early.symbols

    if unmoved.lock < LOCKED:
        unmoved = _first_locked(map(plain.whole, layouts))
    restored = list(_restorations(image, luma, plain.pixels, aspect)) if unmoved.lock < _CLEAN else []
    unmoved = max([unmoved, *(_first_locked(map(frame.whole, layouts)) for frame in restored)], key=_lock)
    best = _refined(unmoved) if _PROMISING <= unmoved.lock < _CLEAN else unmoved
    late = chain(_lattices([plain], aspect, _SCALES[1:]), _lattices(restored, aspect, _SCALES))
    best = _first_locked(chain([best, early], late))
    return (best if best.lock > unmoved.lock + _UNMOVED_BONUS else unmoved).symbols
