"""How often the scorecard faults a faithful replication, and how often it catches a real shortfall.

    python benchmarks/scorecard_errors.py [--runs 400]

prints the figures of docs/scorecard.md. The printed values are taken as the truth. Each run draws the paper's
experiment afresh and rounds it, then draws ours. All values are independent, the worst case for false alarms.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

from latentseal.bench.paper.published import paper
from latentseal.bench.paper.verdicts import NOT_REPRODUCED, REPRODUCED, Comparison, compare, judge
from latentseal.bench.stats.clusters import Clusters
from latentseal.bench.stats.intervals import COSINE, PERCENT, clustered_means

STANDARD_ERRORS = {
    "auc": 0.002,
    "tpr": 1.2,
    "share": 0.22,
    "mean": 0.3,
    "q1": 0.4,
    "median": 0.4,
    "q3": 0.4,
    "ratio": 0.01,
}
"""Assumed, for the values whose spread the paper gives no clue to."""
SHORTFALLS = {"exact": (2, 3, 5, 8), "bleu4": (2, 3, 5, 8), "cosine": (0.005, 0.01, 0.02)}

Rng = np.random.Generator
Draw = Callable[[float, int], NDArray]
"""From a true value and a number of runs: the estimates, their lower ends and their upper ends."""


def _rates(samples: int, rng: Rng, truth: float, runs: int) -> NDArray:
    """With one yes-or-no trial a cover, the benchmark's interval is Clopper-Pearson's."""
    hits = rng.binomial(samples, truth / 100, runs)
    low = betaincinv(hits, samples - hits + 1, 0.025)
    high = betaincinv(hits + 1, samples - hits, 0.975)
    return 100 * np.array([hits / samples, np.where(hits, low, 0), np.where(hits < samples, high, 1)])


def _normal(error: float, rng: Rng, truth: float, runs: int) -> NDArray:
    return rng.normal(truth, error, runs) + 1.96 * error * np.array([[0], [-1], [1]])


def _trials(column: str, cell: Comparison, rng: Rng, truth: float, runs: int) -> NDArray:
    """Every trial is drawn, and goes through the benchmark's own intervals."""
    size = runs * cell.samples
    if column == "cosine":
        values = 1 - rng.gamma(((1 - truth) / cell.sd) ** 2, cell.sd**2 / (1 - truth), size)
    else:  # Mostly near 0 or 100, with 80% of the variance of a yes-or-no score.
        values = 100 * rng.beta(max(truth, 1e-9) / 400, (100 - truth) / 400, size)
    clusters = Clusters(np.tile(np.arange(cell.samples), runs), None, np.arange(size) // cell.samples)
    return clustered_means(values, clusters, COSINE if column == "cosine" else PERCENT)


def _draw(column: str, cell: Comparison, rng: Rng, quick: bool) -> Draw:
    if column in ("bleu4", "cosine") and not quick:
        return partial(_trials, column, cell, rng)
    if cell.measure.error == "rate":
        return partial(_rates, cell.samples, rng)
    if cell.measure.error == "sd":
        return partial(_normal, cell.sd / cell.samples**0.5, rng)
    return partial(
        _normal, STANDARD_ERRORS.get(column) or float(cell.measure.error or 0) * cell.theirs[1], rng
    )


def sampled_cells() -> Iterator[tuple[str, str, Comparison]]:
    for name, result in paper().results.items():
        for claim in result.records():
            for column, measure in result.values.items():
                if measure.error is not None:
                    yield name, column, compare(result, claim, column, {})


def replications(cell: Comparison, draw: Draw, runs: int, shortfall: float = 0) -> Iterator[Comparison]:
    """A range of the paper's stays as printed, with the truth at its upper end."""
    first, truth = cell.theirs
    printed = draw(truth, runs)[0]
    if step := 2 * cell.measure.rounding:
        printed = np.round(printed / step) * step
    for theirs, (value, low, high) in zip(
        printed.tolist(), draw(truth - shortfall, runs).T.tolist(), strict=True
    ):
        stated = (theirs, theirs) if first == truth else cell.theirs
        yield replace(cell, theirs=stated, value=value, low=low, high=high)


def faithful(runs: int, quick: bool = False) -> pd.DataFrame:
    """Each run's verdict on each value, and what our interval and the least tolerance alone would say."""
    rng, cells, rows = np.random.default_rng(0), list(sampled_cells()), []
    for _, column, cell in cells:
        least = cell.tolerance()
        for run, drawn in enumerate(replications(cell, _draw(column, cell, rng, quick), runs)):
            naive, _ = judge(drawn.theirs, drawn.ours, least, [])
            rows.append((run, drawn.verdict(len(cells), [])[0], naive))
    return pd.DataFrame(rows, columns=["run", "verdict", "naive"])


def short(column: str, shortfall: float, runs: int, quick: bool = False) -> pd.DataFrame:
    """The verdicts on the values of the paper's main tables that can fall so far, when they do."""
    rng, cells, rows = np.random.default_rng(1), list(sampled_cells()), []
    for name, its_column, cell in cells:
        if name in ("robustness", "cosine") and its_column == column and cell.theirs[0] > shortfall:
            drawn = replications(cell, _draw(column, cell, rng, quick), runs, shortfall)
            rows += [(run, each.verdict(len(cells), [])[0]) for run, each in enumerate(drawn)]
    return pd.DataFrame(rows, columns=["run", "verdict"])


def share_of_runs_faulted(verdicts: pd.DataFrame, column: str = "verdict") -> float:
    return (verdicts[column] == NOT_REPRODUCED).groupby(verdicts["run"]).any().mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    runs = parser.parse_args().runs
    verdicts = faithful(runs)
    alarms, naive = (share_of_runs_faulted(verdicts, column) for column in ("verdict", "naive"))
    print(f"Runs with a false alarm among {len(verdicts) // runs} values: {alarms:.1%}")
    print(f"With our interval and the least tolerance alone: {naive:.1%}")
    print(f"Values reproduced: {(verdicts['verdict'] == REPRODUCED).mean():.1%}")
    print("\n| Measure | Shortfall | Not reproduced, % | Reproduced, % | Runs that catch it, % |")
    for column, shortfalls in SHORTFALLS.items():
        for shortfall in shortfalls:
            part = short(column, shortfall, max(runs // 4, 1))
            caught, missed = (100 * (part["verdict"] == word).mean() for word in (NOT_REPRODUCED, REPRODUCED))
            any_caught = 100 * share_of_runs_faulted(part)
            print(f"| {column} | {shortfall} | {caught:.0f} | {missed:.0f} | {any_caught:.0f} |")


if __name__ == "__main__":
    main()
