"""Pages of text and drawings: their ink would drown the mark, so it is read from the paper between."""

import cv2
import numpy as np
from numpy.typing import NDArray

_PAPER_RANGE = 18  # grey levels either side of the paper's own


def _paper(luma: NDArray) -> NDArray:
    counts = cv2.calcHist([luma], [0], None, [256], [0, 256]).ravel()
    level = int(np.convolve(counts, np.bartlett(_PAPER_RANGE + 1), "same").argmax())
    return cv2.inRange(luma, level - _PAPER_RANGE, level + _PAPER_RANGE)


def paper_share(luma: NDArray) -> float:
    """The share of the image that is close to its commonest grey level."""
    return cv2.countNonZero(_paper(luma)) / luma.size


def without_ink(luma: NDArray) -> NDArray:
    """The luma with all that is not paper painted over."""
    paper = _paper(luma)
    return np.where(paper, luma, np.float32(cv2.mean(luma, paper)[0]))
