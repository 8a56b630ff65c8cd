"""How well a score tells right decodes from wrong ones. A message is accepted when score > threshold."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latentseal.bench.stats.clusters import Clusters
from latentseal.bench.stats.intervals import ALPHA, UNIT, margins

_REACH = 0.25
"""The pseudo-observation is misranked against this much more of the other class than the average unit is."""


def negatives_needed(target: float) -> int:
    """How many independent negatives, none accepted, bound the false-positive rate by `target` at 95%."""
    return math.ceil(math.log(ALPHA) / math.log1p(-target))


def threshold_for(negatives: NDArray, target: float) -> float:
    """The lowest threshold that at most a `target` share of these scores exceed; NaN without scores."""
    if len(negatives) == 0:
        return np.nan
    return float(np.sort(negatives)[::-1][math.floor(target * len(negatives) + 1e-9)])


def threshold_curve(scores: NDArray, positive: NDArray, rates: NDArray) -> NDArray:
    """For each false-positive rate, `threshold_for` it; at a rate of 1, below every score."""
    negatives = np.append(np.sort(scores[~positive])[::-1], -np.inf)
    return negatives[np.floor(rates * (len(negatives) - 1) + 1e-9).astype(int)]


def auc_interval(
    scores: NDArray, positive: NDArray, covers: Any, messages: Any = None
) -> tuple[float, float, float]:
    """The area under the ROC curve and its interval; NaN unless both classes occur.

    The area is the mean of either class's DeLong placements. Each mean gets its margins, and the two are
    joined with their correlation across units (the MOVER rule).
    """
    if positive.all() or not positive.any():
        return np.nan, np.nan, np.nan
    placements = np.full((2, len(scores)), np.nan)
    placements[0, positive] = _share_below(scores[positive], scores[~positive])
    placements[1, ~positive] = 1 - _share_below(scores[~positive], scores[positive])
    area = float(placements[0, positive].mean())
    clusters, errors = Clusters(covers, messages), []
    for way in clusters.ways:
        first, second = (margins(each, way, 1, UNIT, _REACH) for each in placements)
        a, b = (way.totals(np.nan_to_num(each - area)) for each in placements)
        correlation = max(0.0, float(a @ b) / (math.sqrt((a @ a) * (b @ b)) + 1e-12))
        errors.append(np.sqrt(first**2 + second**2 + 2 * correlation * first * second))
    below, above = clusters.join(errors)[:, 0]
    return area, max(0.0, area - float(below)), min(1.0, area + float(above))


def _share_below(scores: NDArray, others: NDArray) -> NDArray:
    """For each score, the share of `others` below it; a tie counts half."""
    ordered = np.sort(others)
    return (ordered.searchsorted(scores, "left") + ordered.searchsorted(scores, "right")) / (2 * len(others))
