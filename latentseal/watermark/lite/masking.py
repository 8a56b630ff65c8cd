"""Where the mark goes: more in texture, which hides it, and less in flat areas, which show it."""

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels

_WINDOW = (7, 7)
_FLAT_VARIANCE = 5.0
_EDGE_VARIANCE = 100.0  # the reader gets little from strong edges, so they are given no more than texture
_POWER = 0.3
_BRIGHTER = 1.5
_SHADE_LEVELS = (150, 180)  # from wholly kept to wholly lost when the photo is made that much brighter
_SHADE_SHARES = (0.03, 0.6)  # with less, nothing helps; with more, nothing is needed
_MOST_SHADE_BOOST = 1.6


def texture_mask(cover: Pixels) -> NDArray:
    """The mark's strength at each pixel, with a mean square of one."""
    luma = cv2.cvtColor(cover, cv2.COLOR_RGB2GRAY).astype(np.float32)
    variance = cv2.blur(luma * luma, _WINDOW) - cv2.blur(luma, _WINDOW) ** 2
    level = np.log(np.clip(variance, 0, _EDGE_VARIANCE) + _FLAT_VARIANCE)
    mask = cv2.GaussianBlur(np.exp(_POWER * level), (0, 0), 1.5)  # numpy's power is slower than this
    return mask / np.sqrt(np.mean(mask**2))


def split_by_brightness(cover: Pixels, mask: NDArray) -> list[tuple[NDArray, float]]:
    """Parts of `mask`, each with the brightness at which it must be readable.

    Brightening wipes out most of a snow or sky scene, so its shade must be able to carry the mark alone.
    """
    kept, lost = _SHADE_LEVELS
    luma = cv2.blur(cv2.cvtColor(cover, cv2.COLOR_RGB2GRAY), _WINDOW).astype(np.float32)
    shade = np.clip((lost - luma) / (lost - kept), 0, 1)
    share = float(shade.mean())
    if not _SHADE_SHARES[0] < share < _SHADE_SHARES[1]:
        return [(mask, 1.0)]
    return [(mask * (1 - shade), 1.0), (mask * shade * min(share**-_POWER, _MOST_SHADE_BOOST), _BRIGHTER)]
