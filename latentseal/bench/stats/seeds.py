"""Intervals that also cover the spread between trainings.

Photos and messages are one source of error, and the seed is another. The first margin is that of the pooled
trials, and the second is Student's over the seeds' means, or for a rate over their logits if that
reaches further. They add in squares.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri, stdtrit

from latentseal.bench.stats.intervals import ALPHA, Scale, ends_of, estimate

_SMALLEST_P = 1e-30
_NEAREST_END = 0.001
"""A share of 0 or 1 has no logit."""


def estimate_over_seeds(trials: pd.DataFrame, by: Sequence[str], scales: Mapping[str, Scale]) -> pd.DataFrame:
    """As `estimate`, for trials with a column `seed`. It adds `seeds`, and `X_sd` over their means."""
    table = estimate(trials, by, scales)
    means = trials.groupby([*by, "seed"], observed=True)[list(scales)].mean()
    groups = means.groupby(level=list(by), observed=True)
    table.insert(len(by), "seeds", groups.size().to_numpy())
    for name, scale in scales.items():
        mean, sd, seeds = groups[name].agg(["mean", "std", "count"]).to_numpy(float).T
        between = np.tile(_margin(sd, seeds, ALPHA), (2, 1))
        if isinstance(scale, tuple):
            between = np.fmax(between, _logit_margins(means[name], list(by), *scale))
        below = np.hypot(table[name] - table[f"{name}_low"], between[0])
        above = np.hypot(table[f"{name}_high"] - table[name], between[1])
        low, high = ends_of(scale)
        table[name] = mean
        table[f"{name}_low"] = np.maximum(mean - below, low)
        table[f"{name}_high"] = np.minimum(mean + above, high)
        table[f"{name}_sd"] = sd
    return table


def with_seed_spread(difference: dict[str, Any], sides: Sequence[pd.Series]) -> dict[str, Any]:
    """Widen a difference's interval, and raise its p-value. Each of the `sides` has its seeds' means."""
    spreads, seeds = np.array([[side.std(), side.count()] for side in sides]).T

    def between(alpha: float) -> float:
        return float(np.hypot(*_margin(spreads, seeds, alpha)))

    if not between(ALPHA):
        return difference
    change = difference["difference"]
    below, above = change - difference["difference_low"], difference["difference_high"] - change

    def reach_past_zero(log_alpha: float) -> float:
        alpha = np.exp(log_alpha)
        within = (below if change > 0 else above) * ndtri(alpha / 2) / ndtri(ALPHA / 2)
        return np.hypot(within, between(alpha)) - abs(change)

    # The p-value is the level at which the interval just reaches zero.
    log_p = np.log(_SMALLEST_P)
    if reach_past_zero(0) >= 0:
        log_p = 0
    elif reach_past_zero(log_p) > 0:
        log_p = brentq(reach_past_zero, log_p, 0)
    return difference | {
        "difference_low": change - np.hypot(below, between(ALPHA)),
        "difference_high": change + np.hypot(above, between(ALPHA)),
        "p": max(difference["p"], np.exp(log_p)),
    }


def _logit_margins(means: pd.Series, by: list[str], low: float, high: float) -> np.ndarray:
    """Return the margins below and above. Near 100%, a poor training falls further than a good one rises."""
    shares = ((means - low) / (high - low)).clip(_NEAREST_END, 1 - _NEAREST_END)
    groups = pd.Series(logit(shares), shares.index).groupby(level=by, observed=True)
    centre, sd, seeds = groups.agg(["mean", "std", "count"]).to_numpy(float).T
    margin = _margin(sd, seeds, ALPHA)
    return (high - low) * np.abs(expit([centre - margin, centre + margin]) - expit(centre))


def _margin(sd: np.ndarray, seeds: np.ndarray, alpha: float) -> np.ndarray:
    """Student's. One seed shows no spread, and adds nothing."""
    return np.nan_to_num(-stdtrit(seeds - 1, alpha / 2) * sd / np.sqrt(np.maximum(seeds, 1)))
