"""JPEG quantisation tables that keep a mark.

A decoded JPEG's coefficients lie in the middle of their steps, so its own tables round a faint mark away.
Finer steps cost bytes, and only the few frequencies that the mark uses need them.
"""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels

Tables = list[list[int]]

# The steps to choose from, finest first, in units of the mark's amplitude. The last leaves the tables alone.
_COARSENESS = (*(0.45 * 1.12**step for step in range(18)), np.inf)
# A frequency is worth finer steps if it has this share of the largest amplitude; less, if bytes allow.
_LEAST_SHARE = 0.25
_ROUNDING_NOISE = 0.4  # just over the amplitude that rounding to 8 bits gives every frequency
_CHROMA_BLOCKS = {"4:4:4": (1, 1), "4:2:2": (1, 2), "4:2:0": (2, 2)}
_DCT = cv2.dct(np.eye(8, dtype=np.float32), flags=cv2.DCT_ROWS)


def _amplitudes(plane: NDArray, pooled: tuple[int, int]) -> NDArray:
    """The root mean square of each of the 64 coefficients, once so many pixels down and across are one."""
    down, across = plane.shape[0] // (8 * pooled[0]), plane.shape[1] // (8 * pooled[1])
    if not down * across:
        return np.zeros(64)
    whole = plane[: down * 8 * pooled[0], : across * 8 * pooled[1]]
    samples = cv2.resize(whole, (across * 8, down * 8), interpolation=cv2.INTER_AREA)
    blocks = samples.reshape(down, 8, across, 8).swapaxes(1, 2).reshape(-1, 64)
    return np.sqrt(np.mean(np.square(blocks @ np.kron(_DCT, _DCT)), axis=0))


def tables_for_mark(
    own: Sequence[Sequence[int]], subsampling: str, cover: Pixels, marked: Pixels
) -> list[Tables]:
    """Tables for Y, Cb and Cr, from the finest that are of use to the cover's `own`."""
    change = cv2.cvtColor(cv2.subtract(marked, cover, dtype=cv2.CV_32F), cv2.COLOR_RGB2YCrCb)
    luma, red, blue = cv2.split(change)
    pooled = _CHROMA_BLOCKS[subsampling]
    # OpenCV centres a float image's colour on a half.
    amplitudes = np.array(
        [_amplitudes(luma, (1, 1)), *(_amplitudes(each - 0.5, pooled) for each in (blue, red))]
    )
    largest = amplitudes.max(axis=1, keepdims=True)
    # Between a step in proportion to each amplitude, and one step for all.
    units = np.sqrt(amplitudes * largest) + 1e-6
    steps = np.array([*own, own[-1], own[-1]][:3])
    choices: list[Tables] = []
    for coarseness in _COARSENESS:
        is_used = amplitudes > np.maximum(_LEAST_SHARE * min(coarseness, 1) * largest, _ROUNDING_NOISE)
        tables = np.where(is_used, np.clip(np.rint(coarseness * units), 1, steps), steps).astype(int).tolist()
        if (tables := tables[: 2 if tables[1] == tables[2] else 3]) not in choices:
            choices.append(tables)
    return choices
