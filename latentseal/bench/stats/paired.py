"""Paired tests between methods. A cover or a message gives one difference, however many trials it serves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from latentseal.bench.stats.clusters import Clustering, Clusters
from latentseal.bench.stats.intervals import ALPHA

EXACT_UP_TO = 100
"""Units that differ. Above this many, the normal approximation takes over."""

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
    for size in sizes[sizes < len(chance)].tolist():
        chance[size:] += chance[:-size]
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


def compare_methods(
    trials: pd.DataFrame,
    condition: str = "attack",
    metrics: Mapping[str, str] = TESTS,
    lower_is_better: bool = False,
) -> pd.DataFrame:
    """Every pair of methods on each metric, per corpus and `condition`, on the trials that both ran.

    `metrics` gives each column its test; McNemar's takes values of 0 or 100. `n` counts covers. Holm's family
    is all the tests of one corpus and metric.
    """
    method, names = pd.factorize(trials["method"], sort=True)
    # As arrays, since a run has hundreds of blocks and pandas is slow on each.
    arrays = {
        "method": method,
        "trial": trials.groupby(["cover", "attack", "sample"], observed=True, dropna=False)
        .ngroup()
        .to_numpy(),
        "cover": pd.factorize(trials["cover"])[0],
        **({"message": trials["message"].to_numpy()} if "message" in trials else {}),
        **{metric: trials[metric].to_numpy(float) for metric in metrics},
    }
    blocks = trials.reset_index(drop=True).groupby(["corpus", condition], observed=True)["method"]
    rows = [
        {"corpus": corpus, condition: value, **row}
        for (corpus, value), block in blocks
        for row in _compare_block({key: each[block.index] for key, each in arrays.items()}, [*names], metrics)
    ]
    return corrected(pd.DataFrame(rows, columns=["corpus", condition, *_RESULT]), lower_is_better)


def corrected(tests: pd.DataFrame, lower_is_better: bool = False) -> pd.DataFrame:
    """With `p_holm` and the `winner`, over just these tests of each corpus and metric."""
    table = tests.drop(columns=["p_holm", "winner"], errors="ignore")
    p_holm = table.groupby(["corpus", "metric"])["p"].transform(holm).astype(float)
    table.insert(list(table).index("p") + 1, "p_holm", p_holm)
    # A test of ranks can point against the means; then neither method is called better.
    lead = np.sign(table["mean_difference"].astype(float))
    agreed = (table["test"] == "mcnemar") | (lead == np.sign(table["rank_biserial"].astype(float)))
    better = table["method_a"].where((lead > 0) != lower_is_better, table["method_b"])
    return table.assign(winner=better.where((p_holm < ALPHA) & agreed & (lead != 0)))


def both_ways(tests: pd.DataFrame) -> pd.DataFrame:
    """Give each test twice, so that each side is once the `method` and once its `rival`."""
    a, b = tests["method_a"], tests["method_b"]
    return pd.concat([tests.assign(method=a, rival=b), tests.assign(method=b, rival=a)], ignore_index=True)


def mark_best(
    table: pd.DataFrame, tests: pd.DataFrame, keys: Sequence[str], metrics: Mapping[str, str] = TESTS
) -> pd.DataFrame:
    """Add `X_best` for each metric: the method is significantly better than every other in its group."""
    wins = tests.groupby([*keys, "winner", "metric"]).size().to_dict()
    cells = list(table[[*keys, "method"]].itertuples(index=False))
    best = {}
    for metric in metrics:
        # A method that has no such measure is no rival.
        groups = table.groupby(list(keys), observed=True)[metric if metric in table else "method"]
        rivals = zip(cells, groups.transform("count") - 1, strict=True)
        best[f"{metric}_best"] = [wins.get((*cell, metric)) == count for cell, count in rivals]
    return table.assign(**best)


def paired_test(differences: NDArray, clusters: Clusters, test: str) -> dict[str, float]:
    """The p-value and effect sizes of one group's differences, of which nulls are left out."""
    known = np.isfinite(differences)
    sums = [_unit_sums(differences, known, way) for way in clusters.ways]
    ranks = [signed_ranks(totals / sizes) for totals, sizes in sums]
    weights = ranks if test == "wilcoxon" else [np.round(totals / 100) for totals, _ in sums]
    return {
        "n": len(sums[0][0]),
        "p": _joint_p(weights, clusters),
        "pairs": int(known.sum()),
        "mean_difference": differences[known].mean(),
        "rank_biserial": ranks[0].sum() / max(np.abs(ranks[0]).sum(), 1),
        "a_better": int((ranks[0] > 0).sum()),
        "b_better": int((ranks[0] < 0).sum()),
    }


def _compare_block(
    block: Mapping[str, NDArray], names: list[str], metrics: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    _, first, trial = np.unique(block["trial"], return_index=True, return_inverse=True)
    units = (block[column][first] for column in ("cover", "message") if column in block)
    clusters, shape = Clusters(*units), (len(names), len(first))
    place = np.ravel_multi_index((block["method"], trial), shape)
    for metric, test in metrics.items():
        values = block[metric]
        known = np.isfinite(values)
        total, size = (np.bincount(place[known], terms, np.prod(shape)) for terms in (values[known], None))
        scores = (total / np.where(size > 0, size, np.nan)).reshape(shape)
        for (a, ours), (b, theirs) in combinations(zip(names, scores, strict=True), 2):
            if np.isfinite(ours - theirs).any():
                result = paired_test(ours - theirs, clusters, test)
                yield {"metric": metric, "method_a": a, "method_b": b, "test": test, **result}


def _unit_sums(differences: NDArray, known: NDArray, way: Clustering) -> tuple[NDArray, NDArray]:
    sizes = way.totals(known)
    return way.totals(np.where(known, differences, 0.0))[sizes > 0], sizes[sizes > 0]


def _joint_p(weights: list[NDArray], clusters: Clusters) -> float:
    """Each way's p gives a z-score, and 1/z is a standard error in units of the effect: those join."""
    if len(weights) == 1:
        return sign_flip_p(weights[0])
    if weights[0].sum() * weights[1].sum() <= 0:
        return 1.0
    z = np.maximum(-ndtri(np.array([[sign_flip_p(each)] for each in weights]) / 2), 1e-6)
    return float(2 * ndtr(-1 / clusters.join(list(1 / z))[0]))
