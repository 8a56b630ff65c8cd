"""Compare the methods that `extract` reads by default: python benchmarks/default_method.py PHOTOS TEXTS."""

import argparse
from pathlib import Path

from attacks import SUITES
from latentseal import READ_BY_DEFAULT
from latentseal.bench import evaluate

SUITE_NAMES = ["paper", "web", "hard"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder")
    parser.add_argument("texts", type=Path, help="a file of messages")
    parser.add_argument("--pairs", type=int, default=30)
    parser.add_argument("--psnr", type=float, help="by default, each photo's own strength, as in `embed`")
    options = parser.parse_args()
    strength = {"budget": "native"} if options.psnr is None else {"psnr": options.psnr}
    run = evaluate(
        list(READ_BY_DEFAULT), options.photos, options.texts, SUITE_NAMES, pairs=options.pairs, **strength
    )
    trials = run.trials
    is_exact, is_trusted = trials["exact"] > 0, trials["trusted"].astype(bool)
    trials = trials.assign(trials=1, exact=is_exact, read=is_exact & is_trusted, wrong=~is_exact & is_trusted)
    for suite in SUITE_NAMES:
        rows = trials[trials["attack"].isin(SUITES[suite])]
        counts = rows.groupby("method")[["trials", "exact", "read", "wrong"]].sum()
        print(f"The suite {suite}. A reading that is exact and trusted counts as read.\n{counts}\n")
    print(f"Trusted controls: {run.controls['trusted'].sum()} of {len(run.controls)}.")


if __name__ == "__main__":
    main()
