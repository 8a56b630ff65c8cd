"""How strong a faint mark may be, in each place and in the whole photo.

A model stands in for ColorVideoVDP, which takes several times as long as sealing.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

_MARK_SCALE = 0.55 / 11 / 32  # a blur that just removes the fine tile's waves, as a share of the photo's side
_MOST_TEXTURE = 12.0  # grey levels; the reader gets little from more
_POWER = 0.6  # of texture, as in human contrast masking
_FLAT = (0.3, 0.7)  # the texture that counts as flat, for brightness and for colour
_PLAIN_REACH, _PLAIN_CUT = 9, 0.8  # pixels across; the share of texture that does not count there
_USUAL_PIXELS = 300_000
_MOST_GAIN = 0.5  # beyond this a clear sky shows the mark, whatever the rest of the photo hides
_BEACON_SCALE = 2.3  # of its waves to the tile's
_COPY, _BEACON = 1.2, 1.05  # against the tile in brightness, where the photo is flat
# Longer waves show more. These are powers of a tile's area: in fewer tiles; and in a larger photo, for every
# layer and again for colour. Waves in a photo of over `_LARGEST` times the usual pixels show no more.
_COARSER, _LARGER, _LARGER_COLOUR, _LARGEST = -0.285, -0.21, -0.2, 12


class Masks(NamedTuple):
    """For each layer, the norm of the symbols at which it is about to show in each place, in grey levels."""

    luma: NDArray
    copy: NDArray
    beacon: NDArray

    def coarser(self, area: float) -> "Masks":
        """Return the masks for tiles of `area` times the finest ones' area."""
        return Masks(self.luma * area**_COARSER, self.copy * area**_COARSER, self.beacon)


def _blur(plane: NDArray, sigma: float) -> NDArray:
    return cv2.GaussianBlur(plane, (int(2.5 * sigma) * 2 + 1,) * 2, sigma)


def _texture(luma: NDArray) -> NDArray:
    """The least contrast nearby at the scale of the mark, since an edge hides little beside it."""
    scale = max(0.7, _MARK_SCALE * luma.size**0.5)
    contrast = _blur(cv2.absdiff(_blur(luma, 0.6 * scale), _blur(luma, 2 * scale)), 1.5 * scale)
    return _blur(cv2.erode(contrast, np.ones((int(2 * scale) * 2 + 1,) * 2, np.uint8)), scale)


def _unplain(luma: NDArray) -> NDArray:
    """1, or less beside areas of exactly one level, as in flat art, whose clean edges hide little."""
    plain = cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8)) == 0
    near = cv2.dilate(plain.view(np.uint8), np.ones((_PLAIN_REACH,) * 2, np.uint8))
    return 1 - _PLAIN_CUT * _blur(near.astype(np.float32), 1)


def _mask(texture: NDArray, flat: float) -> NDArray:
    return np.exp(np.log1p(np.square(np.minimum(texture, _MOST_TEXTURE) / flat)) * np.float32(_POWER / 2))


def _blurred_contrast(luma: NDArray) -> NDArray:
    small = cv2.resize(luma, None, fx=1 / _BEACON_SCALE, fy=1 / _BEACON_SCALE, interpolation=cv2.INTER_AREA)
    contrast = _blur(cv2.absdiff(_blur(small, 0.5), _blur(small, 1.7)), 1.3)
    return _blur(cv2.erode(contrast, np.ones((3, 3), np.uint8)), 0.9)


def _gain(luma: NDArray, mask: NDArray, pixels: int) -> float:
    """One band of a contrast-masking model, fitted to where ColorVideoVDP gives about 9.89."""
    size = (max(1, luma.shape[1] // 4), max(1, luma.shape[0] // 4))
    band = cv2.absdiff(_blur(luma, 1), _blur(luma, 2.2))
    contrast, level, mask = (
        cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in (band, luma, mask)
    )
    sensitivity = np.sqrt(128 / (level + 148))
    seen = (mask * sensitivity) ** 2.26 / (1 + (1.77 * _blur(contrast, 1.2) * sensitivity) ** 1.3)
    # In a small photo the waves are finer than the eye resolves well.
    gain = 0.425 * float(np.mean(seen**2)) ** (-1 / 4.52) * max(1, _USUAL_PIXELS / pixels) ** 0.5
    return min(gain, _MOST_GAIN)


def find_masks(luma: NDArray, pixels: int) -> Masks:
    """Return the finest layout's masks. `luma` may be a reduced copy of a photo of so many `pixels`."""
    unplain, size = _unplain(luma), min(max(1, pixels / _USUAL_PIXELS), _LARGEST)
    texture, coarse = _texture(luma) * unplain, _blurred_contrast(luma)
    coarse *= cv2.resize(unplain, coarse.shape[::-1])
    mask = _mask(texture, _FLAT[0])
    gain = _gain(luma, mask, pixels) * size**_LARGER
    colour = gain * size**_LARGER_COLOUR
    return Masks(
        gain * mask,
        _COPY * colour * _mask(texture, _FLAT[1]),
        _BEACON * colour * _mask(coarse, _FLAT[1]),
    )
