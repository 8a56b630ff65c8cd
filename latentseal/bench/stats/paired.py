"""Paired tests between methods. A cover contributes one difference, however many trials it serves."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from latentseal.bench.stats.intervals import ALPHA

EXACT_UP_TO = 100
"""Covers that differ. Above this many, the normal approximation takes over."""

TESTS = {"bleu4": "wilcoxon", "exact": "mcnemar"}
_EFFECTS = ["mean_difference", "rank_biserial", "a_better", "b_better"]
_RESULT = ["metric", "method_a", "method_b", "n", "p", "test", "pairs", *_EFFECTS]


def sign_flip_p(weights: NDArray) -> float:
    """The two-sided chance of so lopsided a sum of whole numbers if each had a random sign; 1 if all are 0.

    On signed ranks this is Wilcoxon's test. On each cover's wins less losses it is McNemar's exact test,
    extended to shared covers. SciPy's exact forms allow neither tied ranks nor clusters.
    """
    sizes = np.abs(weights[weights != 0]).astype(np.int64)
    observed = abs(int(weights.sum()))
    if observed == 0:
        return 1.0
    if len(sizes) > EXACT_UP_TO:
        return float(max(2 * ndtr(-observed / np.sqrt(np.square(sizes).sum())), 1e-300))
    # chance[t]: that the positive weights sum to t. Only the lower tail is needed.
    chance = np.zeros((sizes.sum() - observed) // 2 + 1)
    chance[0] = 0.5 ** len(sizes)
    for size in sizes[sizes < len(chance)]:
        chance[size:] = chance[size:] + chance[:-size]
    return float(min(1.0, 2 * chance.sum()))


def signed_ranks(differences: NDArray) -> NDArray:
    """Twice the signed mid-ranks, so whole numbers. Zeros are dropped, as Wilcoxon did."""
    # Rounding keeps float noise from breaking ties.
    rounded = np.round(differences, 9)
    nonzero = rounded[rounded != 0]
    ordered, sizes = np.sort(np.abs(nonzero)), np.abs(nonzero)
    return np.sign(nonzero) * (ordered.searchsorted(sizes, "left") + ordered.searchsorted(sizes, "right") + 1)


def holm(p: NDArray) -> NDArray:
    """Holm's step-down adjustment of one family of p-values."""
    p = np.asarray(p, dtype=float)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def compare_methods(trials: pd.DataFrame, condition: str = "attack") -> pd.DataFrame:
    """Every pair of methods on both metrics, per corpus and `condition`, on the trials that both ran.

    `exact` is 0 or 100. `n` counts covers. Holm's family is all the tests of one corpus and metric.
    """
    unit = list(dict.fromkeys(["corpus", condition, "cover", "attack", "sample"]))
    wide = trials.groupby([*unit, "method"], observed=True)[list(TESTS)].mean().unstack("method")
    rows = [
        {"corpus": corpus, condition: value, **row}
        for (corpus, value), block in wide.groupby(["corpus", condition], observed=True)
        for row in _compare_block(block)
    ]
    table = pd.DataFrame(rows, columns=["corpus", condition, *_RESULT])
    p_holm = table.groupby(["corpus", "metric"])["p"].transform(holm).astype(float)
    table.insert(list(table).index("p") + 1, "p_holm", p_holm)
    # A test of ranks can point against the means; then neither method is called better.
    lead = np.sign(table["mean_difference"].astype(float))
    agreed = (table["test"] == "mcnemar") | (lead == np.sign(table["rank_biserial"].astype(float)))
    better = table["method_a"].where(lead > 0, table["method_b"])
    return table.assign(winner=better.where((p_holm < ALPHA) & agreed & (lead != 0)))


def mark_best(table: pd.DataFrame, tests: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Add `X_best` for each metric: the method is significantly better than every other in its group."""
    wins = tests.groupby([*keys, "winner", "metric"]).size().to_dict()
    rivals = table.groupby(list(keys), observed=True)["method"].transform("size") - 1
    cells = list(zip(table[[*keys, "method"]].itertuples(index=False), rivals, strict=True))
    return table.assign(
        **{
            f"{metric}_best": [wins.get((*cell, metric)) == count for cell, count in cells]
            for metric in TESTS
        }
    )


def _compare_block(block: pd.DataFrame) -> Iterator[dict[str, Any]]:
    cover = pd.factorize(block.index.get_level_values("cover"))[0]
    for metric, test in TESTS.items():
        scores = block[metric]
        for (a, first), (b, second) in combinations(zip(scores, scores.to_numpy(float).T, strict=True), 2):
            both = np.isfinite(first - second)
            if both.any():
                result = _test((first - second)[both], cover[both], test)
                yield {"metric": metric, "method_a": a, "method_b": b, "test": test, **result}


def _test(differences: NDArray, cover: NDArray, test: str) -> dict[str, float]:
    counts = np.bincount(cover)
    totals = np.bincount(cover, differences)[counts > 0]
    ranks = signed_ranks(totals / counts[counts > 0])
    return {
        "n": len(totals),
        "p": sign_flip_p(ranks if test == "wilcoxon" else np.round(totals / 100)),
        "pairs": len(differences),
        "mean_difference": differences.mean(),
        "rank_biserial": ranks.sum() / max(np.abs(ranks).sum(), 1),
        "a_better": int((ranks > 0).sum()),
        "b_better": int((ranks < 0).sum()),
    }
