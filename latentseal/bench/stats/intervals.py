"""Means, rates and quantiles with 95% intervals, by cover and by message.

Each end is Gaffke's bound: the units (covers, then messages) get flat Dirichlet weights, after one
pseudo-observation is added on the side that is being bounded. A beta distribution with the same two moments
stands for the resampling, so nothing is random. With one yes-or-no trial per unit this is Clopper-Pearson.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv, stdtrit

from latentseal.bench.stats.clusters import Clustering, Clusters

ALPHA = 0.05


@dataclass(frozen=True)
class Score:
    """A continuous measure, whose interval follows its spread and is at least Student's.

    Its pseudo-observation repeats the most extreme one seen. The interval stays between `low` and `high`.
    """

    low: float = -math.inf
    high: float = math.inf


Scale = tuple[float, float] | Score | None
"""Two ends make a rate, whose pseudo-observation lies at the end itself. None is a `Score` without bounds."""

PERCENT: Scale = (0.0, 100.0)
UNIT: Scale = (0.0, 1.0)
COSINE: Scale = Score(-1.0, 1.0)


def estimate(trials: pd.DataFrame, by: Sequence[str], scales: Mapping[str, Scale]) -> pd.DataFrame:
    """A row per group: `n` trials, `covers`, and `X`, `X_low`, `X_high` for each column X in `scales`.

    The units are the column `cover`, and `message` if there is one. Null values are left out, and a group
    with nothing else gets nulls.
    """
    if not (keyed := trials[list(by)].notna().all(axis=1)).all():
        trials = trials[keyed]
    groups = trials.groupby(list(by), observed=True)
    clusters = Clusters(trials["cover"], trials.get("message"), groups.ngroup().to_numpy(np.int64))
    columns = {"covers": clusters.count(clusters.ways[0])}
    for column, scale in scales.items():
        ends = clustered_means(trials[column].astype(float).to_numpy(), clusters, scale)
        columns.update(zip((column, f"{column}_low", f"{column}_high"), ends, strict=True))
    return groups.size().to_frame("n").assign(**columns).reset_index()


def mean_interval(
    values: NDArray, covers: Any, scale: Scale, messages: Any = None
) -> tuple[float, float, float]:
    """The mean of one group, and the ends of its interval; NaN if the group is empty."""
    if len(values) == 0:
        return np.nan, np.nan, np.nan
    mean, low, high = clustered_means(np.asarray(values, float), Clusters(covers, messages), scale)[:, 0]
    return float(mean), float(low), float(high)


def quantile_interval(
    values: NDArray, covers: Any, share: float, messages: Any = None
) -> tuple[float, float, float]:
    """A quantile and Woodruff's interval, which inverts the interval of the share below it."""
    value = np.quantile(values, share)
    below, low, high = mean_interval((values <= value).astype(float), covers, UNIT, messages)
    first, last = np.quantile(values, np.clip([share + low - below, share + high - below], 0, 1))
    return float(value), float(first), float(last)


def pooled_rate(hits: NDArray, trials: NDArray, alpha: float = ALPHA) -> tuple[float, float, float]:
    """The rate of a rare event, from each cover's counts of nearly independent trials, and its interval.

    It is Clopper-Pearson's, on fewer trials if the covers differ by more than chance (Korn and Graubard).
    """
    size, covers = float(trials.sum()), len(trials)
    rate = float(hits.sum()) / size
    if 0 < rate < 1 and covers > 1:
        spread = np.square(hits - rate * trials).sum() * covers / (covers - 1)
        size /= max(1.0, spread / (size * rate * (1 - rate)))
    low = betaincinv(rate * size, (1 - rate) * size + 1, alpha / 2) if rate > 0 else 0.0
    high = betaincinv(rate * size + 1, (1 - rate) * size, 1 - alpha / 2) if rate < 1 else 1.0
    return rate, float(low), float(high)


def margins(values: NDArray, way: Clustering, groups: int, scale: Scale, reach: float = math.inf) -> NDArray:
    """How far each group's interval extends below and above its mean, if these units are independent.

    The pseudo-observation lies at most `reach` from the mean.
    """
    known = np.isfinite(values)
    size, total = way.totals(known), way.totals(np.where(known, values, 0.0))
    group, size, total = way.group[size > 0], size[size > 0], total[size > 0]

    def summed(terms: NDArray) -> NDArray:
        return np.bincount(group, terms, groups)

    least, most = np.full(groups, np.inf), np.full(groups, -np.inf)
    np.minimum.at(least, group, total / size)
    np.maximum.at(most, group, total / size)
    low, high = ends_of(scale)
    low, high = np.minimum(least, low), np.maximum(most, high)
    floor, ceiling = (low, high) if isinstance(scale, tuple) else (least, most)
    with np.errstate(divide="ignore", invalid="ignore"):
        units, trials, size2 = np.bincount(group, minlength=groups), summed(size), summed(size**2)
        mean = summed(total) / trials
        residual = total - size * mean[group]
        squares, cross = summed(residual**2), summed(residual * size)
        span = ceiling - floor

        # The pseudo-observation is as large as the unit of a typical trial.
        added = size2 / trials
        gap = np.clip(np.array([floor, ceiling]) - mean, -reach, reach)
        shift = gap * added / (trials + added)
        moved = squares - 2 * shift * cross + shift**2 * size2 + (added * (gap - shift)) ** 2
        variance = moved / ((trials + added) * span) ** 2 * (units + 1) / (units + 2)
        centre = (mean + shift - floor) / span
        concentration = centre * (1 - centre) / variance - 1
        quantiles = np.array([[ALPHA / 2], [1 - ALPHA / 2]])
        bounds = floor + span * betaincinv(centre * concentration, (1 - centre) * concentration, quantiles)
        reached = np.where(variance > 1e-15, np.fmax((bounds - mean) * [[-1], [1]], 0), 0)
        if isinstance(scale, tuple):
            return reached

        effective = trials / added
        student = stdtrit(np.maximum(effective - 1, 1), 1 - ALPHA / 2) / trials
        student *= np.sqrt(squares * effective / (effective - 1))
        # One unit shows no spread: its interval is the whole scale, or there is none.
        room = np.array([mean - low, high - mean])
        reached = np.minimum(np.maximum(reached, np.where(units > 1, student, np.inf)), room)
    return np.where(np.isfinite(reached), reached, np.nan)


def clustered_means(values: NDArray, clusters: Clusters, scale: Scale) -> NDArray:
    """The mean, low and high of each group. Several measures can share their `clusters`."""
    known, first = np.isfinite(values), clusters.ways[0]
    total, size = (
        np.bincount(first.group, first.totals(terms), clusters.groups)
        for terms in (np.where(known, values, 0.0), known)
    )
    mean = total / np.where(size > 0, size, np.nan)
    each = [margins(values, way, clusters.groups, scale) for way in clusters.ways]
    below, above = clusters.join(each)
    low, high = ends_of(scale)
    # Joining must not push an end off the scale, unless the values themselves lie off it.
    widest = np.max(each, axis=0)
    low, high = np.fmin(low, mean - widest[0]), np.fmax(high, mean + widest[1])
    return np.array([mean, np.maximum(mean - below, low), np.minimum(mean + above, high)])


def ends_of(scale: Scale) -> tuple[Any, ...]:
    return scale if isinstance(scale, tuple) else astuple(scale or Score())
