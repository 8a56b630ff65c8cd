"""How well a score tells right decodes from wrong ones. A message is accepted when score > threshold."""

import math

import numpy as np
from numpy.typing import NDArray

from latentseal.bench.stats.intervals import ALPHA, UNIT, mean_interval


def negatives_needed(target: float) -> int:
    """How many independent negatives, none accepted, bound the false-positive rate by `target` at 95%."""
    return math.ceil(math.log(ALPHA) / math.log1p(-target))


def threshold_for(negatives: NDArray, target: float) -> float:
    """The lowest threshold that at most a `target` share of these scores exceed; NaN without scores."""
    if len(negatives) == 0:
        return np.nan
    return float(np.sort(negatives)[::-1][math.floor(target * len(negatives) + 1e-9)])


def auc_interval(scores: NDArray, positive: NDArray, covers: NDArray) -> tuple[float, float, float]:
    """The area under the ROC curve and its interval by cover; NaN unless both classes occur.

    The area is the mean of either class's DeLong placements. Each mean gets its interval by cover, and the
    two margins are joined with their correlation across covers (the MOVER rule).
    """
    if positive.all() or not positive.any():
        return np.nan, np.nan, np.nan
    index = np.unique(covers, return_inverse=True)[1]
    classes = [
        (_share_below(scores[positive], scores[~positive]), index[positive]),
        (1 - _share_below(scores[~positive], scores[positive]), index[~positive]),
    ]
    area = float(classes[0][0].mean())
    first, second = (np.abs(np.array(mean_interval(*each, UNIT)[1:]) - area) for each in classes)
    a, b = (np.bincount(cover, placements - area, index.max() + 1) for placements, cover in classes)
    correlation = max(0.0, float(a @ b) / (math.sqrt((a @ a) * (b @ b)) + 1e-12))
    below, above = np.sqrt(first**2 + second**2 + 2 * correlation * first * second)
    return area, max(0.0, area - below), min(1.0, area + above)


def _share_below(scores: NDArray, others: NDArray) -> NDArray:
    """For each score, the share of `others` below it; a tie counts half."""
    ordered = np.sort(others)
    return (ordered.searchsorted(scores, "left") + ordered.searchsorted(scores, "right")) / (2 * len(others))
