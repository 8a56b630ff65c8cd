"""Test the paper's directional claims on latentseal-small: python benchmarks/small_claims.py.

It first has the workflow build what it needs of config/small.yaml, and writes to results/small/claims/.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.autoencoder.noise import unit
from latentseal.bench.evaluation.scoring import scored
from latentseal.bench.launch import run_workflow
from latentseal.bench.results.files import read_messages
from latentseal.bench.stats.detection import auc_interval
from latentseal.bench.stats.intervals import PERCENT, Score, mean_interval
from latentseal.bench.studies.rows import TEXT_SCALES, by_item
from latentseal.cards.building import build_part
from latentseal.cards.registry import Registry
from latentseal.protocols import Codec

Interval = tuple[float, float, float]
"""An estimate, and the ends of its 95% interval."""

RESULTS = Path("results/small")
KEY = "the key of the claims"
SMALL, BASELINES = "latentseal-small", ("llmzip-lite", "llmzip-ecc-lite")
QUIET, NOISY = "noise-0", ("noise-0.01", "noise-0.04")
PAPER_SIGMA, SIGMAS = 0.01, (0.01, 0.02, 0.03, 0.04, 0.06, 0.08)
TEXTS = {"coco": ("coco", "test"), "coco-C": ("coco", "hard"), "wikitext": ("wikitext", "test")}


def load(method: str, **args: object) -> Codec:
    card = Registry().method(method)
    assert card.codec
    return build_part(card.codec.with_args(args, method), payload=card.payload)


def trials(run: str, codec: Codec, messages: list[str], sigmas: tuple[float, ...]) -> pd.DataFrame:
    """A message meets the same noise in every run."""
    print(f"Measuring {run}", file=sys.stderr)
    sent = unit(codec.encode(messages, KEY))
    received = [
        unit(sent + sigma * np.random.default_rng(seed).standard_normal(sent.shape))
        for seed, sigma in enumerate(sigmas)
    ]
    found = codec.decode(np.concatenate(received).astype(np.float32), KEY)
    return scored(messages * len(sigmas), [each.text for each in found]).assign(
        run=run,
        sigma=np.repeat(sigmas, len(messages)),
        confidence=np.array([each.confidence for each in found], float),
        trusted=[each.trusted for each in found],
    )


def measure(options: argparse.Namespace) -> Iterator[pd.DataFrame]:
    texts = {
        name: read_messages(RESULTS / "corpora" / corpus, split) for name, (corpus, split) in TEXTS.items()
    }
    small, swept = load(SMALL, weights=options.weights), texts["coco"][: options.messages]
    for name, messages in texts.items():
        yield trials(name, small, messages[: options.plain_messages], (PAPER_SIGMA,))
    yield trials(SMALL, small, swept, SIGMAS)
    for name in BASELINES:
        yield trials(name, load(name), swept[: options.baseline_messages], SIGMAS)
    for name in (QUIET, *NOISY):
        yield trials(
            name, load(SMALL, weights=str(RESULTS / "models" / name), threshold=math.inf), swept, SIGMAS
        )


def mean(rows: pd.DataFrame, column: str) -> Interval:
    return mean_interval(rows[column].to_numpy(), rows["item"], PERCENT)


def difference(first: Interval, second: Interval) -> Interval:
    """Of independent estimates, by the MOVER rule."""
    (a, a_low, a_high), (b, b_low, b_high) = first, second
    return a - b, a - b - math.hypot(a - a_low, b_high - b), a - b + math.hypot(a_high - a, b - b_low)


def verdict(effect: Interval, null: float) -> str:
    _, low, high = effect
    return "holds" if low > null else "does not hold" if high <= null else "not shown"


def claims(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per test. A claim holds if the whole interval lies above `null`."""
    runs = dict(list(rows.assign(exact=100.0 * rows["exact"]).groupby("run")))
    tests = []
    for name in BASELINES:
        damaged = (mean(runs[run].query("exact == 0"), "bleu4") for run in (SMALL, name))
        tests.append(
            ("degrades gracefully", f"BLEU-4 of damaged messages, less {name}'s", difference(*damaged), 0)
        )
    for where, part in {"over all σ": runs[SMALL], "at σ = 0.04": runs[SMALL].query("sigma == 0.04")}.items():
        area = auc_interval(part["confidence"].to_numpy(), part["exact"].to_numpy() > 0, part["item"])
        tests.append(("the score tells right from wrong", f"AUC {where}", area, 0.5))
    cost = difference(mean(runs["coco"], "exact"), mean(runs["coco-C"], "exact"))
    tests.append(("novel text costs accuracy", "exact match on coco, less coco-C", cost, 0))
    for name in NOISY:
        gains = runs[name]["exact"].to_numpy() - runs[QUIET]["exact"].to_numpy()
        gain = mean_interval(gains, runs[QUIET]["item"], Score(-100, 100))
        tests.append(("latent noise buys robustness", f"exact match of {name}, less {QUIET}'s", gain, 0))
    return pd.DataFrame(
        [(claim, what, *effect, null, verdict(effect, null)) for claim, what, effect, null in tests],
        columns=["claim", "measure", "value", "low", "high", "null", "verdict"],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weights", help="a model folder, in place of the shipped weights")
    parser.add_argument("--messages", type=int, default=500, help="for each autoencoder, at every σ")
    parser.add_argument("--baseline-messages", type=int, default=40, help="the first of those, for LLMZip")
    parser.add_argument("--plain-messages", type=int, default=3000, help="of each kind of text, at σ = 0.01")
    parser.add_argument("--cores", type=int, default=3, help="for the workflow")
    options = parser.parse_args()
    needed = ["corpora/coco", "corpora/wikitext", *(f"models/{name}" for name in (QUIET, *NOISY))]
    if status := run_workflow("small", options.cores, [str(RESULTS / path) for path in needed]):
        sys.exit(status)

    rows = pd.concat(measure(options), ignore_index=True)
    percents = rows.assign(exact=100.0 * rows["exact"], trusted=100.0 * rows["trusted"])
    levels = by_item(percents, ["run", "sigma"], {**TEXT_SCALES, "trusted": PERCENT})
    (out := RESULTS / "claims").mkdir(exist_ok=True)
    rows.to_csv(out / "trials.csv", index=False)
    for name, table in {"levels": levels, "verdicts": claims(rows)}.items():
        table.to_csv(out / f"{name}.csv", index=False)
        print(table.round(3).to_string(index=False), end="\n\n")


if __name__ == "__main__":
    main()
