"""How often the 95% intervals hold the truth, how wide they are, and how often the paired tests cry wolf.

    python benchmarks/interval_coverage.py [--runs 500]

prints the tables that docs/statistics.md sums up. Covers and messages are drawn afresh for each run, and
paired as the benchmark pairs them. Every truth is a closed form.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from latentseal.bench.data.pairs import make_pairs
from latentseal.bench.stats.clusters import Clusters
from latentseal.bench.stats.detection import auc_interval
from latentseal.bench.stats.intervals import ALPHA, COSINE, PERCENT, Scale, estimate, quantile_interval
from latentseal.bench.stats.paired import paired_test
from latentseal.bench.stats.seeds import estimate_over_seeds

SIZES = ((34, 64), (200, 200), (200, 600))
"""Covers and pairs."""
MESSAGES = (3, 10, 50, None)
"""None gives each pair its own."""


class Design:
    """`runs` experiments at once: each array has a row per run and a column per trial."""

    def __init__(self, covers: int, pairs: int, messages: int | None, runs: int, seed: int = 0) -> None:
        photos = pd.DataFrame({"cover": range(covers), "path": "", "sha256": ""})
        made = make_pairs("", [str(number) for number in range(messages or pairs)], photos, pairs)
        self.cover, self.message = made["cover"].to_numpy(), made["message"].astype(int).to_numpy()
        self.runs, self.rng = runs, np.random.default_rng(seed)

    def normal(self, cover: float = 0.35, message: float = 0.35, attacks: int = 1) -> NDArray:
        """Standard normal values, with these shares of their variance due to the cover and the message."""
        shared = sum(
            np.sqrt(share) * self.rng.normal(size=(self.runs, unit.max() + 1))[:, unit]
            for share, unit in ((cover, self.cover), (message, self.message))
        )
        own = self.rng.normal(size=(self.runs, attacks * len(self.cover)))
        return np.tile(shared, attacks) + np.sqrt(1 - cover - message) * own

    def means(self, values: NDArray, scale: Scale, by_message: bool = True) -> NDArray:
        run, trial = np.indices(values.shape).reshape(2, -1)
        trials = pd.DataFrame({"run": run, "cover": self.cover[trial], "x": values.ravel()})
        if by_message:
            trials["message"] = self.message[trial]
        return estimate(trials, ["run"], {"x": scale})[["x_low", "x_high"]].to_numpy()


class Outcome(NamedTuple):
    coverage: float
    width: float
    """The median."""


def outcome(ends: NDArray, truth: float) -> Outcome:
    low, high = ends[np.isfinite(ends).all(axis=1)].T
    return Outcome(float(((low <= truth) & (truth <= high)).mean()), float(np.median(high - low)))


def rate(design: Design, truth: float, by_message: bool = True) -> Outcome:
    hits = design.normal() < ndtri(truth / 100)
    return outcome(design.means(100.0 * hits, PERCENT, by_message), truth)


def trainings(design: Design, truth: float, seeds: int, spread: float, over_seeds: bool = True) -> Outcome:
    """A rate over trainings on the same pairs. `spread` is their latent SD, where a trial's is 1."""
    offsets = spread * design.rng.normal(size=(design.runs, seeds))
    latent = design.normal(attacks=seeds) + np.repeat(offsets, len(design.cover), axis=1)
    hits = latent < ndtri(truth / 100) * np.hypot(1, spread)
    run, seed, pair = np.indices((design.runs, seeds, len(design.cover))).reshape(3, -1)
    units = {"run": run, "seed": seed, "cover": design.cover[pair], "message": design.message[pair]}
    trials = pd.DataFrame(units).assign(x=100.0 * hits.ravel())
    means = (estimate_over_seeds if over_seeds else estimate)(trials, ["run"], {"x": PERCENT})
    return outcome(means[["x_low", "x_high"]].to_numpy(), truth)


def cosine(design: Design, collapses: float = 0.0) -> Outcome:
    """One minus a log-normal loss of about 0.01. A share of the covers loses lock, and scores 0."""
    values = 1 - 0.01 * np.exp(0.5 * design.normal())
    lost = design.normal(cover=1, message=0) < ndtri(collapses)
    truth = (1 - collapses) * (1 - 0.01 * np.exp(0.5**2 / 2))
    return outcome(design.means(np.where(lost, 0.0, values), COSINE), truth)


def median(design: Design) -> Outcome:
    ends = [quantile_interval(run, design.cover, 0.5, design.message)[1:] for run in design.normal()]
    return outcome(np.array(ends), 0.0)


def auc(design: Design, truth: float, wrong: float, lookalikes: float = 0.0, attacks: int = 8) -> Outcome:
    """A share `wrong` of decodes is negative. Covers and messages shift each class's scores on their own.

    On a share `lookalikes` of the covers, wrong decodes score as right ones do.
    """
    negative = design.normal(0.2, 0.2, attacks) < ndtri(wrong)
    gap = np.sqrt(2) * ndtri(truth) * (design.normal(1, 0, attacks) >= ndtri(lookalikes))
    scores = np.where(negative, design.normal(attacks=attacks) - gap, design.normal(attacks=attacks))
    covers, messages = np.tile(design.cover, attacks), np.tile(design.message, attacks)
    ends = [auc_interval(*run, covers, messages)[1:] for run in zip(scores, ~negative, strict=True)]
    return outcome(np.array(ends), truth - lookalikes * (truth - 0.5))


def rejections(design: Design, test: str, lead: float = 0.0, by_message: bool = True) -> float:
    """The share of runs with p < 0.05. Each cover and message suits one method or the other."""
    first, second = design.normal() + lead, design.normal()
    differences = first - second if test == "wilcoxon" else 100.0 * (first > 0) - 100.0 * (second > 0)
    clusters = Clusters(design.cover, design.message if by_message else None)
    return float(np.mean([paired_test(run, clusters, test)["p"] < ALPHA for run in differences]))


INTERVALS: dict[str, tuple[Callable[[Design], Outcome], str]] = {
    "Rate 70%, by cover alone": (partial(rate, truth=70, by_message=False), ".0f"),
    "Rate 70%": (partial(rate, truth=70), ".0f"),
    "Rate 99%": (partial(rate, truth=99), ".1f"),
    "Cosine 0.99": (cosine, ".4f"),
    "Cosine, 10% lose lock": (partial(cosine, collapses=0.1), ".2f"),
    "Cosine, 2% lose lock": (partial(cosine, collapses=0.02), ".3f"),
    "Median": (median, ".2f"),
}
AREAS: dict[str, tuple[Callable[[Design], Outcome], str]] = {
    "AUC 0.9, 20% wrong": (partial(auc, truth=0.9, wrong=0.2), ".2f"),
    "AUC 0.99, 20% wrong": (partial(auc, truth=0.99, wrong=0.2), ".3f"),
    "AUC 0.9, 1% wrong": (partial(auc, truth=0.9, wrong=0.01), ".2f"),
    "AUC 0.999, 1% wrong": (partial(auc, truth=0.999, wrong=0.01), ".3f"),
    "The same, 20% lookalikes": (partial(auc, truth=0.999, wrong=0.01, lookalikes=0.2), ".2f"),
}
SEEDS: dict[str, tuple[Callable[[Design], Outcome], str]] = {
    "3 seeds, SD 0.3, pooled": (partial(trainings, truth=70, seeds=3, spread=0.3, over_seeds=False), ".0f"),
    **{
        f"{seeds} seeds, SD {spread}, rate {truth}%": (
            partial(trainings, truth=truth, seeds=seeds, spread=spread),
            ".0f",
        )
        for truth, spread in ((70, 0), (70, 0.3), (70, 1), (95, 0), (95, 0.3), (95, 1))
        for seeds in (2, 3, 5)
    },
}
TESTS: dict[str, Callable[[Design], float]] = {
    "Wilcoxon, by cover alone": partial(rejections, test="wilcoxon", by_message=False),
    "Wilcoxon": partial(rejections, test="wilcoxon"),
    "McNemar": partial(rejections, test="mcnemar"),
    "Wilcoxon, lead of 1 SD": partial(rejections, test="wilcoxon", lead=1.0),
    "McNemar, lead of 1 SD": partial(rejections, test="mcnemar", lead=1.0),
}


def print_table(columns: dict[str, Callable[[Design], str]], runs: int) -> None:
    print(f"| Covers, pairs | Messages | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 2)}")
    for covers, pairs in SIZES:
        for messages in MESSAGES:
            cells = [cell(Design(covers, pairs, messages, runs)) for cell in columns.values()]
            print(f"| {covers}, {pairs} | {messages or 'distinct'} | {' | '.join(cells)} |", flush=True)
    print()


def _interval_cell(measure: Callable[[Design], Outcome], spec: str, design: Design) -> str:
    found = measure(design)
    return f"{100 * found.coverage:.0f} ({found.width:{spec}})"


def _test_cell(measure: Callable[[Design], float], design: Design) -> str:
    return f"{100 * measure(design):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs = parser.parse_args().runs
    for table in (INTERVALS, AREAS, SEEDS):
        print_table({name: partial(_interval_cell, *column) for name, column in table.items()}, runs)
    print_table({name: partial(_test_cell, measure) for name, measure in TESTS.items()}, runs)


if __name__ == "__main__":
    main()
