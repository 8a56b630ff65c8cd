"""A channel scored on random payloads: its bits as VideoSeal scores them, and detection of what was sent."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import entr, gammaln

from latentseal.confidence import log10_p_value
from latentseal.errors import LatentSealError
from latentseal.metrics.bits import finite, is_bits, unit

LEVELS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
"""The false-positive rates at which detection is measured."""

_DIRECTIONS, _SIGN_PATTERNS = 256, 512
NULL_TRIALS = _DIRECTIONS * _SIGN_PATTERNS
"""Random payloads per unmarked reading. Bounding a rate of 1e-6 takes 23 readings."""


def log10_p_bits(accuracy: ArrayLike, size: int) -> NDArray:
    """log10 of the chance that coin flips get at least this share of `size` bits right; NaN for NaN."""
    right = np.rint(np.asarray(accuracy, np.float64) * size)
    return np.interp(right, np.arange(size + 1), _log10_binomial_tail(size))


def capacity(accuracy: ArrayLike, size: int) -> NDArray:
    """In bits: that of `size` uses of a binary symmetric channel with this accuracy."""
    accuracy = np.asarray(accuracy, np.float64)
    return size * (1 - (entr(accuracy) + entr(1 - accuracy)) / np.log(2))


@cache
def detection_threshold(kind: str, size: int, level: float) -> tuple[float, float]:
    """The least score that a random payload reaches with a chance of at most `level`, and that chance.

    The score is the number of bits right, or the cosine. Both are NaN if even a perfect score is likelier.
    """
    if is_bits(kind):
        tail = _log10_binomial_tail(size)
        rare = np.flatnonzero(tail <= np.log10(level))
        return (float(rare[0]), float(10 ** tail[rare[0]])) if len(rare) else (np.nan, np.nan)
    if size < 2:
        return np.nan, np.nan
    low, high = 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        is_rare = log10_p_value(middle, size, two_sided=False) <= np.log10(level)
        low, high = (low, middle) if is_rare else (middle, high)
    return high, level


def detection_score(accuracy: ArrayLike, cosine: ArrayLike, kind: str, size: int) -> NDArray:
    """What `detection_threshold` applies to."""
    return np.rint(np.asarray(accuracy, np.float64) * size) if is_bits(kind) else np.asarray(cosine)


def null_counts(soft: ArrayLike, kind: str, rng: np.random.Generator) -> pd.DataFrame:
    """A row per `level`: of `trials` fresh random payloads, how many one unmarked reading `accepted`."""
    read = finite(soft)
    if read.ndim != 1 or not len(read):
        raise LatentSealError(f"One reading is a row of soft values, not an array of shape {read.shape}.")
    scores = _random_matches(read, rng) if is_bits(kind) else _random_cosines(read, rng)
    accepted = [int((scores >= detection_threshold(kind, len(read), level)[0]).sum()) for level in LEVELS]
    return pd.DataFrame({"level": LEVELS, "trials": scores.size, "accepted": accepted})


def _random_matches(read: NDArray, rng: np.random.Generator) -> NDArray:
    padding = (0, -len(read) % 64)
    words, masks = (
        np.packbits(np.pad(bits, padding)).view(np.uint64) for bits in (read > 0, np.ones(len(read), bool))
    )
    matches = np.full(NULL_TRIALS, len(read))
    for word, mask in zip(words, masks, strict=True):
        payloads = rng.integers(0, 2**64, NULL_TRIALS, np.uint64)
        matches -= np.bitwise_count((payloads ^ word) & mask)
    return matches


def _random_cosines(read: NDArray, rng: np.random.Generator) -> NDArray:
    # A random direction with random signs is still uniform on the sphere, so one product tries every
    # combination, at a hundredth of the cost of drawing as many directions. They are nearly independent.
    directions = unit(rng.standard_normal((_DIRECTIONS, len(read))))
    signs = 2 * rng.integers(0, 2, (_SIGN_PATTERNS, len(read))) - 1
    return directions @ (signs * unit(read)).T


@cache
def _log10_binomial_tail(size: int) -> NDArray:
    """By the number of bits right. In logarithms, since the tail underflows beyond a thousand bits."""
    right = np.arange(size + 1)
    log_chance = gammaln(size + 1) - gammaln(right + 1) - gammaln(size - right + 1) - size * np.log(2)
    return np.minimum(np.logaddexp.accumulate(log_chance[::-1])[::-1], 0) / np.log(10)
