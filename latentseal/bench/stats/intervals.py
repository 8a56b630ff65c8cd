"""Means and rates with 95% intervals, by cover.

The interval is Gaffke's: covers get flat Dirichlet weights, after one imaginary cover is added at the end of
the scale that is being bounded. A beta distribution with the same two moments replaces the resampling. With
one yes-or-no trial per cover this is exactly Clopper-Pearson, so it never collapses at 0% or 100%.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

ALPHA = 0.05

Scale = tuple[float, float] | None
"""The values that a measure can take. None leaves it to the values seen."""

PERCENT: Scale = (0.0, 100.0)
UNIT: Scale = (0.0, 1.0)


def estimate(trials: pd.DataFrame, by: Sequence[str], scales: Mapping[str, Scale]) -> pd.DataFrame:
    """A row per group: `n` trials, `covers`, and `X`, `X_low`, `X_high` for each column X in `scales`.

    Null values are left out, and a group with nothing else gets nulls.
    """
    table = trials.groupby(list(by), observed=True).agg(n=("cover", "size"), covers=("cover", "nunique"))
    for column, scale in scales.items():
        table = table.join(_estimate_column(trials, list(by), column, scale))
    return table.reset_index()


def mean_interval(values: NDArray, covers: NDArray, scale: Scale) -> tuple[float, float, float]:
    """The mean of one group, and the ends of its interval; NaN if the group is empty."""
    if len(values) == 0:
        return np.nan, np.nan, np.nan
    floor, span = _extent(values.min(), values.max(), scale)
    index = np.unique(covers, return_inverse=True)[1]
    sums = _cover_terms(np.bincount(index, (values - floor) / span), np.bincount(index))
    mean, low, high = floor + span * _unit_interval({name: term.sum() for name, term in sums.items()})
    return float(mean), float(low), float(high)


def quantile_interval(values: NDArray, covers: NDArray, share: float) -> tuple[float, float, float]:
    """A quantile and Woodruff's interval, which inverts the interval of the share below it."""
    value = np.quantile(values, share)
    below, low, high = mean_interval((values <= value).astype(float), covers, UNIT)
    first, last = np.quantile(values, np.clip([share + low - below, share + high - below], 0, 1))
    return float(value), float(first), float(last)


def _estimate_column(trials: pd.DataFrame, by: list[str], column: str, scale: Scale) -> pd.DataFrame:
    known = trials[[*by, "cover"]].assign(value=trials[column].astype(float))
    known = known[np.isfinite(known["value"])]
    groups = known.groupby(by, observed=True)["value"]
    floor, span = _extent(groups.min().to_numpy(), groups.max().to_numpy(), scale)
    group = groups.ngroup().to_numpy()
    unit = known.assign(value=(known["value"] - floor[group]) / span[group])
    covers = unit.groupby([*by, "cover"], observed=True)["value"].agg(["sum", "size"])
    sums = pd.DataFrame(_cover_terms(covers["sum"], covers["size"])).groupby(level=by, observed=True).sum()
    ends = floor + span * _unit_interval({name: sums[name].to_numpy(float) for name in sums})
    return pd.DataFrame(ends.T, index=sums.index, columns=[column, f"{column}_low", f"{column}_high"])


def _extent(least: NDArray, most: NDArray, scale: Scale) -> tuple[NDArray, NDArray]:
    """The start and length of the scale, stretched to hold every value."""
    if scale is not None:
        least, most = np.minimum(least, scale[0]), np.maximum(most, scale[1])
    return least, np.maximum(most - least, 1e-12)


def _cover_terms(total: NDArray, size: NDArray) -> dict[str, NDArray]:
    return {
        "covers": size * 0 + 1,
        "total": total,
        "size": size,
        "total2": total * total,
        "size2": size * size,
        "cross": total * size,
    }


def _unit_interval(sums: Mapping[str, NDArray]) -> NDArray:
    """Mean, low and high of values in [0, 1], from their `_cover_terms` summed over covers."""
    mean = sums["total"] / sums["size"]
    low, high = _bound(sums, 0.0, ALPHA / 2), _bound(sums, 1.0, 1 - ALPHA / 2)
    return np.array([mean, np.minimum(low, mean), np.maximum(high, mean)])


def _bound(sums: Mapping[str, NDArray], end: float, quantile: float) -> NDArray:
    # The imaginary cover is as large as the cover of a typical trial.
    added = sums["size2"] / sums["size"]
    size = sums["size"] + added
    mean = (sums["total"] + added * end) / size
    squares = (
        sums["total2"] - 2 * mean * sums["cross"] + mean**2 * sums["size2"] + (added * (end - mean)) ** 2
    )
    variance = squares / size**2 * (sums["covers"] + 1) / (sums["covers"] + 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        concentration = mean * (1 - mean) / variance - 1
        bound = betaincinv(mean * concentration, (1 - mean) * concentration, quantile)
    return np.where(np.isfinite(bound) & (variance > 1e-15), bound, mean)
