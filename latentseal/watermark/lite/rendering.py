"""Add the layers to a photo, in 8 bits."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.colour.layers import BLUE

_STRIP_ROWS = 128  # keeps temporaries in the processor's cache
_GOLDEN = (0.7548776662, 0.5698402910)  # steps whose multiples spread most evenly over a plane


def _dither(width: int, channel: int) -> NDArray:
    """A dither pattern from -1/2 to 1/2, whose power lies in the finest detail."""
    across, down = (
        (np.arange(count) * step % 1).astype(np.float32)
        for count, step in zip((width, _STRIP_ROWS), _GOLDEN, strict=True)
    )
    total = across + down[:, None] + np.float32(channel / 3)
    return total - np.floor(total) - np.float32(0.5)


def render(cover: Pixels, luma: NDArray, blue: NDArray | None, gain: float, dither: bool) -> Pixels:
    """`cover` plus `gain` times these changes to Y and Cb. Without `blue`, grey stays grey.

    `dither` keeps a mark of under half a level, which plain rounding would lose in every flat area.
    """
    marked = np.empty_like(cover)
    phases = (0, 0, 0) if blue is None else (0, 1, 2)
    noises = [_dither(cover.shape[1], phase) for phase in phases] if dither else []
    for top in range(0, len(cover), _STRIP_ROWS):
        rows, planes = slice(top, top + _STRIP_ROWS), []
        for channel, plane in enumerate(cv2.split(cover[rows])):
            share = 0.0 if blue is None else float(BLUE[channel])
            change = cv2.addWeighted(
                luma[rows], gain, (luma if blue is None else blue)[rows], gain * share, 0
            )
            if dither:
                change += noises[channel][: len(plane)]
            planes.append(cv2.add(change, plane, dtype=cv2.CV_8U))
        cv2.merge(planes, marked[rows])
    return marked


def at_psnr(
    cover: Pixels, add: Callable[[float], Pixels], psnr: float, gain: float, tolerance: float
) -> tuple[Pixels, float]:
    """What `add` makes at the gain that gives `psnr`, and that gain, searched from `gain`."""
    low, high = 0.0, np.inf
    for _ in range(20):
        marked = add(gain)
        excess = cv2.PSNR(cover, marked) - psnr
        if abs(excess) <= tolerance:
            break
        low, high = (gain, high) if excess > 0 else (low, gain)
        gain *= 10 ** (min(excess, 6) / 20)
        if not low < gain < high:
            gain = (low + high) / 2
    return marked, gain
