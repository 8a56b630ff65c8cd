"""Look at a received image through a guess at its geometry, and read the tile's symbols."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.suppress import emphasis, fold
from latentseal.watermark.lite.tile import FREQUENCIES, TILE, shifted

FRAME = 512  # every image is first stretched to a square of this side
_ANTIALIAS = 0.5  # Gaussian widths, in canvas samples
_BACKGROUND = 1.5
_MOST_TILES = 14
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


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


def to_luma(image: Pixels) -> NDArray:
    """The image in grey, reduced if it is large."""
    luma = cv2.cvtColor(np.ascontiguousarray(image), cv2.COLOR_RGB2GRAY)
    size = [min(side, 2 * FRAME) for side in luma.shape[::-1]]
    return cv2.resize(luma, size, interpolation=cv2.INTER_AREA)


def reduced(image: NDArray) -> NDArray:
    """Shrink to at most twice the frame. A mean by area is slower, and differs only in fine print."""
    # Interpolation skips no pixel if it at most halves a side, and is a plain mean if it halves exactly.
    sides = np.array(image.shape[1::-1])
    size = np.minimum(sides, 2 * FRAME)
    halvings = np.ceil(np.log2(sides / size)).astype(int)
    if halvings.any():
        for left in reversed(range(max(halvings.max(), 2))):
            image = cv2.resize(image, size << np.minimum(halvings, left))
    return image


def quick_luma(image: Pixels) -> NDArray:
    """Nearly `to_luma`, in much less time on a large image."""
    return reduced(cv2.cvtColor(np.ascontiguousarray(image), cv2.COLOR_RGB2GRAY))


def to_frame(luma: NDArray) -> NDArray:
    """The luma, stretched to the frame."""
    frame = luma.astype(np.float32)
    if max(luma.shape) > 1.5 * FRAME:
        size = [min(side, FRAME) for side in luma.shape[::-1]]
        frame = cv2.resize(frame, size, interpolation=cv2.INTER_AREA)
    return cv2.resize(frame, (FRAME, FRAME), interpolation=cv2.INTER_CUBIC)


def whole_frame(tiles: tuple[int, int]) -> View:
    """The view in which `tiles` fill the frame exactly."""
    y, x = FRAME / TILE / np.array(tiles)
    return View(np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]]), tiles)


def project(warp: NDArray, points: NDArray) -> NDArray:
    """(x, y) points under a homography."""
    moved = points @ warp[:, :2].T + warp[:, 2]
    return moved[:, :2] / moved[:, 2:]


def _size(view: View) -> tuple[int, int]:
    return view.tiles[1] * TILE, view.tiles[0] * TILE


def tile_sides(view: View) -> NDArray:
    """The two sides of a tile at the canvas's centre, as (x, y) rows in the frame's pixels."""
    points = project(view.warp, np.array(_size(view)) / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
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
    corners = project(view.warp, _CORNERS * (np.array(size) - 1))
    if corners.min() < 0 or corners.max() > FRAME - 1:
        canvas *= cv2.warpPerspective(np.ones(frame.shape, np.uint8), view.warp, size, flags=flags)
    return canvas


def symbols_in(weighted: NDArray) -> NDArray:
    """The symbols, in grey levels, in a canvas's weighted sub-bands."""
    return fold(weighted) * _CORRECTION


def affine_view(linear: NDArray) -> View:
    """The view with this 2x2 map from canvas to frame, and enough tiles to cover the frame."""
    extent = np.abs(np.linalg.inv(linear)).sum(1).max() * FRAME / TILE
    tiles = int(np.clip(np.ceil(extent - 0.2), 2, _MOST_TILES))
    warp = np.eye(3)
    warp[:2] = np.column_stack([linear, (FRAME - linear.sum(1) * tiles * TILE) / 2])
    return View(warp, (tiles, tiles))
