"""Look at a received image through a guess at its geometry, and read the tile's symbols."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.suppress import emphasis, fold, merge, split, to_residue, weigh
from latentseal.watermark.lite.tile import FREQUENCIES, TILE, shifted

FRAME = 512  # every image is first stretched to a square of this side
_ANTIALIAS = 0.5  # Gaussian widths, in canvas samples
_BACKGROUND = 1.5
_MOST_TILES = 14
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_STRIP = 16  # rows that one product of matrices gives


class View(NamedTuple):
    """A guess: `warp` maps a canvas of `tiles` (down, across) to the frame."""

    warp: NDArray
    tiles: tuple[int, int]


def _response() -> NDArray:
    """The gain of the reader's own filters, for each symbol."""
    radius = np.hypot(*FREQUENCIES.T)
    smoothing, background = (np.exp(-2 * (np.pi * s * radius / TILE) ** 2) for s in (_ANTIALIAS, _BACKGROUND))
    return smoothing * (1 - background) * emphasis(radius)


_CORRECTION = shifted(2 / _response(), np.full(2, 0.5 / TILE))


@lru_cache(maxsize=8)
def _strips(length: int, count: int) -> list[tuple[slice, slice, NDArray]]:
    """The matrix that averages `length` samples into `count` by area, as its blocks that are not zero."""
    scale = length / count
    span = min(int(_STRIP * scale) + 2, length)
    bounds = (np.arange(0, count, _STRIP)[:, None] + np.arange(_STRIP + 1)) * scale
    firsts = np.minimum(bounds[:, 0].astype(int), length - span)
    before = np.clip((bounds - firsts[:, None])[..., None] - np.arange(span), 0, 1) / scale
    blocks = np.diff(before, axis=1).astype(np.float32)
    return [
        (slice(number * _STRIP, (number + 1) * _STRIP), slice(first, first + span), blocks[number])
        for number, first in enumerate(firsts)
    ]


def _reduced(grey: NDArray, side: int) -> NDArray:
    """In float32, with at most `side` rows and columns: what `cv2.INTER_AREA` gives, in less time."""
    height, width = grey.shape
    if height == width == 2 * side:  # OpenCV is fast at whole ratios
        return cv2.resize(grey.astype(np.float32), (side, side), interpolation=cv2.INTER_AREA)
    if height > side:
        tall, grey = grey, np.empty((side, width), np.float32)
        for new, old, block in _strips(height, side):
            np.matmul(block, np.asarray(tall[old], np.float32), out=grey[new])
    grey = np.asarray(grey, np.float32)
    if width > side:
        wide, grey = grey, np.empty((len(grey), side), np.float32)
        for new, old, block in _strips(width, side):
            np.matmul(wide[:, old], block.T, out=grey[:, new])
    return grey


def to_luma(image: Pixels) -> NDArray:
    """The image in grey, reduced if it is large."""
    luma = cv2.cvtColor(np.ascontiguousarray(image), cv2.COLOR_RGB2GRAY)
    return cv2.convertScaleAbs(_reduced(luma, 2 * FRAME)) if max(luma.shape) > 2 * FRAME else luma


def to_frame(luma: NDArray) -> NDArray:
    """The luma, stretched to the frame."""
    frame = _reduced(luma, FRAME) if max(luma.shape) > 1.5 * FRAME else luma.astype(np.float32)
    return cv2.resize(frame, (FRAME, FRAME), interpolation=cv2.INTER_CUBIC)


def whole_frame(tiles: tuple[int, int]) -> View:
    """The view in which `tiles` fill the frame exactly."""
    y, x = FRAME / TILE / np.array(tiles)
    return View(np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]]), tiles)


def _project(warp: NDArray, points: NDArray) -> NDArray:
    """(x, y) points under a homography."""
    moved = points @ warp[:, :2].T + warp[:, 2]
    return moved[:, :2] / moved[:, 2:]


def _size(view: View) -> tuple[int, int]:
    return view.tiles[1] * TILE, view.tiles[0] * TILE


def tile_sides(view: View) -> NDArray:
    """The two sides of a tile at the canvas's centre, as (x, y) rows in the frame's pixels."""
    points = _project(view.warp, np.array(_size(view)) / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
    return (points[1:] - points[0]) * TILE


def antialias(frame: NDArray, view: View) -> NDArray:
    """The frame without the detail that is too fine for this view."""
    sigma_x, sigma_y = np.clip(_ANTIALIAS / TILE * np.linalg.norm(tile_sides(view), axis=0), 0.3, 4)
    return cv2.GaussianBlur(frame, (0, 0), sigmaX=sigma_x, sigmaY=sigma_y)


def to_canvas(frame: NDArray, view: View, smooth: NDArray | None = None) -> NDArray:
    """The frame's fine detail, resampled so that a tile is `TILE` samples wide. Zero outside the frame.

    `smooth` is what `antialias` gave for this view, or for one very like it.
    """
    smooth = antialias(frame, view) if smooth is None else smooth
    size, flags = _size(view), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    canvas = cv2.warpPerspective(smooth, view.warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    canvas -= cv2.GaussianBlur(canvas, (0, 0), _BACKGROUND)
    corners = _project(view.warp, _CORNERS * (np.array(size) - 1))
    if corners.min() < 0 or corners.max() > FRAME - 1:
        canvas *= cv2.warpPerspective(np.ones(frame.shape, np.uint8), view.warp, size, flags=flags)
    return canvas


def symbols_in(weighted: NDArray) -> NDArray:
    """The symbols, in grey levels, in a canvas's weighted sub-bands."""
    return fold(weighted) * _CORRECTION


def read_symbols(frame: NDArray, view: View) -> tuple[NDArray, NDArray]:
    """The symbols, and the canvas without the photo that they were read from."""
    weighted = weigh(split(to_canvas(frame, view)))
    return symbols_in(weighted), to_residue(merge(weighted))


def affine_view(linear: NDArray) -> View:
    """The view with this 2x2 map from canvas to frame, and enough tiles to cover the frame."""
    extent = np.abs(np.linalg.inv(linear)).sum(1).max() * FRAME / TILE
    tiles = int(np.clip(np.ceil(extent - 0.2), 2, _MOST_TILES))
    warp = np.eye(3)
    warp[:2] = np.column_stack([linear, (FRAME - linear.sum(1) * tiles * TILE) / 2])
    return View(warp, (tiles, tiles))
