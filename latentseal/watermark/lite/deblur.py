"""Undo blur, blind: lift a frame's fine detail back to the slope that photos have."""

from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

_KEPT = 272  # cosine terms per axis: all that the finest mark needs
_RING_WIDTH = 4
_ANCHOR = 4  # the ring that blur is taken to have left alone
_TELLING_RING = 30
_SLOPE = 1.3  # a photo's amplitudes fall as frequency to this power
_LEAST_LOSS = 4.0


@lru_cache(maxsize=4)
def _rings(aspect: float) -> tuple[NDArray, NDArray, NDArray]:
    """Each term's radius and ring, and the number of terms in each ring."""
    down, across = np.ogrid[:_KEPT, :_KEPT]
    radius = np.sqrt(across**2 / aspect + down**2 * aspect) / _RING_WIDTH
    rings = np.rint(radius).astype(int).ravel()
    return radius, rings, np.bincount(rings)


def deblur(frame: NDArray, aspect: float) -> NDArray | None:
    """The frame sharpened, or None if it is sharp already. `aspect` is the image's width over its height."""
    terms = cv2.dct(frame)
    kept = terms[:_KEPT, :_KEPT]
    radius, rings, counts = _rings(aspect)
    filled = np.flatnonzero(counts)
    level = np.bincount(rings, np.log(np.abs(kept) + 1e-3).ravel())[filled] / counts[filled]
    level += _SLOPE * np.log(filled + 0.5)
    loss = np.maximum(np.interp(_ANCHOR, filled, level) - level, 0) * (filled > _ANCHOR)
    if np.interp(_TELLING_RING, filled, loss) < np.log(_LEAST_LOSS):
        return None
    kept *= np.exp(np.interp(radius, filled, loss))
    return cv2.idct(terms)
