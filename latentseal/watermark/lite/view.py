"""Look at a received image through a guess at its geometry, and read the tile's symbols."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from latentseal.protocols import Pixels
from latentseal.watermark.lite.suppress import emphasis, suppress_photo
from latentseal.watermark.lite.tile import FREQUENCIES, TILE, shifted

FRAME = 512  # every image is first stretched to a square of this side
_ANTIALIAS = 0.5  # Gaussian widths, in canvas samples
_BACKGROUND = 1.5
_MOST_TILES = 14


class View(NamedTuple):
    """A guess: `warp` maps a canvas of `tiles` (down, across) to the frame."""

    warp: NDArray
    tiles: tuple[int, int]


def _response() -> NDArray:
    """The gain of the reader's own filters, for each symbol."""
    radius = np.hypot(*FREQUENCIES.T)
    antialias, background = (np.exp(-2 * (np.pi * s * radius / TILE) ** 2) for s in (_ANTIALIAS, _BACKGROUND))
    return antialias * (1 - background) * emphasis(radius)


_RESPONSE = _response()


def to_luma(image: Pixels) -> NDArray:
    """The image in grey, reduced if it is large."""
    luma = cv2.cvtColor(np.ascontiguousarray(image), cv2.COLOR_RGB2GRAY)
    size = [min(side, 2 * FRAME) for side in luma.shape[::-1]]
    return cv2.resize(luma, size, interpolation=cv2.INTER_AREA)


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


def _project(warp: NDArray, points: NDArray) -> NDArray:
    """(x, y) points under a homography."""
    moved = points @ warp[:, :2].T + warp[:, 2]
    return moved[:, :2] / moved[:, 2:]


def to_canvas(frame: NDArray, view: View) -> NDArray:
    """The frame's fine detail, resampled so that a tile is `TILE` samples wide. Zero outside the frame."""
    size = (view.tiles[1] * TILE, view.tiles[0] * TILE)
    centre, *neighbours = _project(view.warp, np.array(size) / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
    sigma_x, sigma_y = np.clip(_ANTIALIAS * np.linalg.norm(neighbours - centre, axis=0), 0.3, 4)
    smooth = cv2.GaussianBlur(frame, (0, 0), sigmaX=sigma_x, sigmaY=sigma_y)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    canvas = cv2.warpPerspective(smooth, view.warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    inside = cv2.warpPerspective(np.ones(frame.shape, np.uint8), view.warp, size, flags=flags)
    return (canvas - cv2.GaussianBlur(canvas, (0, 0), _BACKGROUND)) * inside


def _fold(residue: NDArray) -> NDArray:
    """The mean of a canvas's tiles."""
    return residue.reshape(-1, TILE, residue.shape[1] // TILE, TILE).mean((0, 2))


def read_symbols(frame: NDArray, view: View) -> tuple[NDArray, NDArray]:
    """The symbols, in grey levels, and the canvas without the photo that they were read from."""
    residue = suppress_photo(to_canvas(frame, view))
    symbols = 2 * fft.rfft2(_fold(residue), norm="forward")[FREQUENCIES[:, 1], FREQUENCIES[:, 0]]
    return shifted(symbols / _RESPONSE, np.full(2, 0.5 / TILE)), residue


def affine_view(linear: NDArray) -> View:
    """The view with this 2x2 map from canvas to frame, and enough tiles to cover the frame."""
    extent = np.abs(np.linalg.inv(linear)).sum(1).max() * FRAME / TILE
    tiles = int(np.clip(np.ceil(extent - 0.2), 2, _MOST_TILES))
    warp = np.eye(3)
    warp[:2] = np.column_stack([linear, (FRAME - linear.sum(1) * tiles * TILE) / 2])
    return View(warp, (tiles, tiles))
