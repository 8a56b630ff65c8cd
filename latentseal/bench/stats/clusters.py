"""Trials that share a cover, or a message, succeed and fail together. The two kinds of cluster cross."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class Clustering(NamedTuple):
    """One way to gather trials into units. No unit spans two groups."""

    unit: NDArray
    """Of each trial."""
    group: NDArray
    """Of each unit."""

    def totals(self, values: NDArray) -> NDArray:
        return np.bincount(self.unit, values, len(self.group))


class Clusters:
    """The trials by cover and, if a message recurs on other covers, by message and by pair as well.

    `groups` numbers each trial's group from 0. A trial whose message is null counts with its cover.
    """

    def __init__(self, covers: Any, messages: Any = None, groups: NDArray | None = None) -> None:
        cover = pd.factorize(covers, use_na_sentinel=False)[0]
        groups = np.zeros(len(cover), np.int64) if groups is None else groups
        self.groups = int(groups.max(initial=-1)) + 1
        by_cover = _clustering(groups, cover)
        self.ways = [by_cover]
        self._crossed = np.zeros(self.groups, bool)
        if messages is None:
            return
        message, names = pd.factorize(messages)
        message = np.where(message < 0, len(names) + cover, message)
        by_message, within_cover = _clustering(groups, message), _clustering(by_cover.unit, message)
        by_pair = Clustering(within_cover.unit, by_cover.group[within_cover.group])
        self._crossed = self.count(by_pair) > self.count(by_message)
        if self._crossed.any():
            self.ways += [by_message, by_pair]

    def count(self, way: Clustering) -> NDArray:
        """The units in each group."""
        return np.bincount(way.group, minlength=self.groups)

    def join(self, errors: Sequence[NDArray]) -> NDArray:
        """One error for each group (the last axis), from its error under each of the `ways`.

        Squares add, less that by pair, which both hold: Cameron, Gelbach and Miller's rule for variances.
        The result is never below either error alone.
        """
        if len(errors) == 1:
            return errors[0]
        cover, message, pair = np.square(errors)
        joined = np.maximum(np.maximum(cover, message), cover + message - pair)
        return np.where(self._crossed, np.sqrt(joined), errors[0])


def _clustering(groups: NDArray, labels: NDArray) -> Clustering:
    base = int(labels.max(initial=0)) + 1
    unit, keys = pd.factorize(groups.astype(np.int64) * base + labels)
    return Clustering(unit, keys // base)
