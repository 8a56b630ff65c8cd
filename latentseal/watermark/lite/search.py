"""Find the mark in an image: cheap guesses at the geometry first, dear ones only if those fail."""

from collections.abc import Iterable, Iterator
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.colour.reading import Reading as ColourReading
from latentseal.watermark.lite.colour.search import ColourSearch
from latentseal.watermark.lite.deblur import deblur
from latentseal.watermark.lite.lattice import (
    CLEAR_LATTICE,
    FAINT_LATTICE,
    lattice_view,
    line_strength,
    quiet_spectrum,
)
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
_ENOUGH, _SURE = 0.92, 0.8  # locks that end the search: any reading's, and the beacon's
_UNMOVED_BONUS = 0.03  # a guess must beat "unmoved" by this much
_SCALES = (6, 8, 4, 11)  # repeats across the frame to look for, likeliest first
_PAGE_SHARE = 0.45  # a little under the embedder's, as attacks wear the paper away
_STEPS = 14
_SETTLED, _ASTRAY = 0.03, 4.0  # lengths of a step, in canvas samples
_IN_PLACE = 0.13  # a step that noise alone seldom exceeds, and a crop of half a percent always does
_PROMISING = 0.58  # a lock just above most of those that chance gives
_CHANCE, _USELESS = 0.55, 0.15  # a lock that chance often gives, and a step too short to make it a true one
_CLEAR_LINES = 1.6  # a `line_strength` that suggests an unmoved mark
_BARELY_MOVED = 0.04  # of a tile's side

_Tiles = tuple[int, int]


class Reading(NamedTuple):
    lock: float
    symbols: NDArray  # aligned by the pilots
    smooth: NDArray  # the frame, antialiased
    view: View
    raw: NDArray  # the symbols as they lie on the canvas
    bands: Bands
    weighted: NDArray


def _read(smooth: NDArray, view: View) -> Reading:
    bands = split(to_canvas(smooth, view, smooth))
    weighted = weigh(bands)
    raw = symbols_in(weighted)
    symbols, lock = align(raw)
    return Reading(lock, symbols, smooth, view, raw, bands, weighted)


class _Frame:
    """One frame of the image, which keeps what several guesses need."""

    def __init__(self, pixels: NDArray) -> None:
        self.pixels = pixels
        self._wholes: dict[_Tiles, Reading] = {}
        self._spectra: dict[int, NDArray] = {}

    def read(self, view: View) -> Reading:
        return _read(antialias(self.pixels, view), view)

    def whole(self, tiles: _Tiles) -> Reading:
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


def _lock(reading: Reading) -> float:
    return reading.lock


def _step(reading: Reading) -> tuple[View, float]:
    return refine(reading.view, reading.raw, to_residue(merge(reading.weighted)))


def _refined(reading: Reading) -> Reading:
    best = reading
    for step in range(_STEPS):
        view, moved = _step(reading)
        least = _SETTLED if best.lock >= _CHANCE else _USELESS
        if not least < moved < _ASTRAY:
            break
        reading = _read(reading.smooth, view)
        best = max(best, reading, key=_lock)
        if (step >= 1 and best.lock < _PROMISING) or reading.lock < _PROMISING < LOCKED <= best.lock:
            break
    return best


def _first_locked(readings: Iterable[Reading]) -> Reading:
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


def _outlines(luma: NDArray, frame: _Frame, layouts: list[_Tiles]) -> Iterator[Reading]:
    counts = [down for down, across in layouts if down == across]
    for corners in find_outlines(luma):
        yield _refined(_first_locked(frame.read(outline_view(corners, tiles)) for tiles in counts))


def _lattices(frames: list[_Frame], aspect: float, scales: Iterable[int]) -> Iterator[Reading]:
    for frame, tiles in product(frames, scales):
        view, score = lattice_view(frame.pixels, aspect, tiles, frame.spectrum(tiles))
        if score >= FAINT_LATTICE:
            reading = frame.read(view)
            yield _refined(reading) if score >= CLEAR_LATTICE or reading.lock >= _PROMISING else reading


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


class BrightnessSearch:
    """The search in brightness, cheapest step first. Version 1 has no colour layer, and JPEG may erase it."""

    def __init__(self, image: Pixels) -> None:
        height, width = image.shape[:2]
        self._image, self._luma, self._aspect = image, quick_luma(image), width / height
        self._plain, self._fine = _Frame(to_frame(self._luma)), tile_layouts(height, width)[-1]
        # A small image was either marked small, or shrunk afterwards.
        self._layouts = sorted({*tile_layouts(height, width), *((count, count) for count in TILE_COUNTS)})

    def unmoved(self) -> Reading:
        return _first_locked(
            map(self._plain.whole, chain([self._fine], _likely_layouts(self._plain, self._layouts)))
        )

    def likely_move(self, unmoved: Reading) -> Reading:
        """Return the reading under the likeliest crop or turn, or `unmoved` if that finds the mark."""
        moves = chain(
            _outlines(self._luma, self._plain, self._layouts),
            _lattices([self._plain], self._aspect, _SCALES[:1]),
        )
        return _first_locked(chain([unmoved], moves))

    def is_move(self, reading: Reading) -> bool:
        return reading.lock >= LOCKED and _has_moved(reading.view, self._layouts)

    def restored(self, unmoved: Reading) -> tuple[Reading, list[_Frame]]:
        """The best unmoved reading in any layout or restored frame, and those frames."""
        if unmoved.lock < LOCKED:
            unmoved = _first_locked(map(self._plain.whole, self._layouts))
        if unmoved.lock >= _CLEAN:
            return unmoved, []
        frames = list(_restorations(self._image, self._luma, self._plain.pixels, self._aspect))
        others = (_first_locked(map(frame.whole, self._layouts)) for frame in frames)
        return max([unmoved, *others], key=_lock), frames

    def any_move(self, unmoved: Reading, early: Reading) -> Reading:
        """The rest of the search. `early` is what `likely_move` gave."""
        # A view that is nearly the whole frame is no move: an unmoved mark reads best as it was tuned.
        if self.is_move(early):
            return early
        (unmoved, restored), aspect = self.restored(unmoved), self._aspect
        best = _refined(unmoved) if _PROMISING <= unmoved.lock < _CLEAN else unmoved
        late = chain(_lattices([self._plain], aspect, _SCALES[1:]), _lattices(restored, aspect, _SCALES))
        best = _first_locked(chain([best, early], late))
        return best if best.lock > unmoved.lock + _UNMOVED_BONUS else unmoved


def _in_colour_too(colour: ColourSearch, reading: Reading) -> Reading | ColourReading:
    both = colour.through(reading.view) if reading.lock >= _PROMISING and not colour.is_grey else reading
    return both if both.lock > reading.lock + _UNMOVED_BONUS else reading


def _in_place(image: Pixels, brightness: BrightnessSearch, unmoved: Reading) -> NDArray:
    if unmoved.lock >= _CLEAN:
        return unmoved.symbols
    colour = ColourSearch(image)
    best = _in_colour_too(colour, unmoved)
    if best.lock < _ENOUGH and (restored := brightness.restored(unmoved)[0]) is not unmoved:
        best = max(best, _in_colour_too(colour, restored), key=lambda reading: reading.lock)
    return best.symbols


def unmoved_symbols(image: Pixels) -> Iterator[NDArray]:
    """Yield a quick reading and then a thorough one, of an image that was neither cropped nor turned."""
    brightness = BrightnessSearch(image)
    yield (unmoved := brightness.unmoved()).symbols
    if (better := _in_place(image, brightness, unmoved)) is not unmoved.symbols:
        yield better


def find_symbols(image: Pixels) -> NDArray:
    """The symbols of the image's mark, of either version; noise if it has none."""
    brightness = BrightnessSearch(image)
    if (unmoved := brightness.unmoved()).lock >= _CLEAN:
        return unmoved.symbols
    # Compression and noise lower the lock too, and no search for a move can mend that.
    if unmoved.lock >= LOCKED and _step(unmoved)[1] < _IN_PLACE:
        return _in_place(image, brightness, unmoved)
    early = brightness.likely_move(unmoved)
    if (has_moved := brightness.is_move(early)) and early.lock >= _CLEAN:
        return early.symbols
    colour = ColourSearch(image)
    if colour.is_grey:
        return brightness.any_move(unmoved, early).symbols
    best = plain = _in_colour_too(colour, early if has_moved else unmoved)
    for reading in colour.by_beacon() if best.lock < _ENOUGH else ():
        best = reading if reading.lock > best.lock + (0 if has_moved else _UNMOVED_BONUS) else best
        if best.lock >= LOCKED:
            break
    if not has_moved and best.lock < _ENOUGH and (best.lock < _SURE or best is plain):
        moved = _in_colour_too(colour, brightness.any_move(unmoved, early))
        best = moved if moved.lock > best.lock else best
    for reading in colour.by_lattice() if best.lock < LOCKED else ():
        best = reading if reading.lock > best.lock + _UNMOVED_BONUS else best
    return best.symbols
