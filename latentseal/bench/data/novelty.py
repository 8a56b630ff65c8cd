"""Train-test n-gram overlap and the paper's 4-gram novelty, over protocol tokens.

An n-gram is held as a 64-bit hash. Only the test split's are kept; the training split streams past them.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

ORDERS = (1, 2, 3, 4)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Comparison(NamedTuple):
    novelty: NDArray[np.float64]
    """For each test message, the share of its 4-grams that training lacks; NaN if it has none."""
    overlap: dict[int, float | None]
    """By n, the share of the test split's n-grams, repeats included, that occur in training."""
    distinct_overlap: dict[int, float | None]
    """The same, counting each n-gram once."""


def compare(test: pa.Array, train: Iterable[pa.Array]) -> Comparison:
    """`test` and each batch of `train` hold a list of token ids per message."""
    distinct = {n: _distinct(_ngrams(test, n)[0]) for n in ORDERS}
    seen = {n: np.zeros(len(distinct[n]), dtype=bool) for n in ORDERS}
    for batch in train:
        for n in (n for n in ORDERS if len(distinct[n])):
            # Sorted queries keep the binary search in the processor's cache.
            grams = _distinct(_ngrams(batch, n)[0])
            places = np.searchsorted(distinct[n], grams).clip(max=len(distinct[n]) - 1)
            seen[n][places[distinct[n][places] == grams]] = True

    overlap = {}
    for n in ORDERS:
        grams, owners = _ngrams(test, n)
        known = seen[n][np.unique(grams, return_inverse=True)[1]]
        overlap[n] = _share(known)
    # The loop ends on the 4-grams.
    totals = np.bincount(owners, minlength=len(test))
    unseen = np.bincount(owners[~known], minlength=len(test))
    novelty = np.divide(unseen, totals, out=np.full(len(test), np.nan), where=totals > 0)
    return Comparison(novelty, overlap, {n: _share(seen[n]) for n in ORDERS})


def _ngrams(messages: pa.Array, n: int) -> tuple[NDArray[np.uint64], NDArray[np.int32]]:
    """The hash of every n-gram that lies within one message, and the index of that message."""
    tokens = messages.flatten().to_numpy().astype(np.uint64)
    owners = np.repeat(np.arange(len(messages), dtype=np.int32), messages.value_lengths().to_numpy())
    count = max(len(tokens) - n + 1, 0)
    hashes = np.zeros(count, dtype=np.uint64)
    for offset in range(n):
        hashes += tokens[offset : offset + count]
        hashes *= _MULTIPLIER
        hashes ^= hashes >> np.uint64(32)
    within = owners[:count] == owners[n - 1 : n - 1 + count]
    return hashes[within], owners[:count][within]


def _distinct(hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Sorted and without repeats; np.unique would hash first, which is several times slower."""
    hashes.sort()
    first = np.ones(len(hashes), dtype=bool)
    first[1:] = hashes[1:] != hashes[:-1]
    return hashes[first]


def _share(flags: NDArray[np.bool_]) -> float | None:
    return float(flags.mean()) if len(flags) else None
