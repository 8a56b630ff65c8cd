"""The trials that each suite's mean is taken over."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from latentseal.bench.exhibits.inputs import CONTROLS, UNATTACKED

NO_ATTACK, EVERY_ATTACK = "unattacked", "all attacks"
PAPER_SUITE, PAPER_SIGMA = "paper", "paper_sigma_5"
KERNEL_BLUR, SIGMA_BLUR = "blur_5", "blur_sigma_5"
"""The two readings of the paper's "GBlur 5"."""

SUITE_MEANS = (
    "A suite's mean leaves out identity, and is over the pairs that met all of its attacks. An attack counts "
    "in every suite that lists it."
)

Suites = Mapping[str, Sequence[str]]


def averaged_suites(members: Suites, trials: pd.DataFrame) -> dict[str, list[str]]:
    """Identity alone, then each suite without it. The paper's comes under both readings, if both ran."""
    ran = set(trials["attack"].unique())
    suites = {NO_ATTACK: [UNATTACKED]}
    for suite, attacks in members.items():
        if suite != CONTROLS:
            suites[suite] = [attack for attack in attacks if attack != UNATTACKED]
        if suite == PAPER_SUITE and KERNEL_BLUR in attacks and SIGMA_BLUR in ran:
            suites[PAPER_SIGMA] = [SIGMA_BLUR if name == KERNEL_BLUR else name for name in suites[suite]]
    return {suite: attacks for suite, attacks in suites.items() if ran.intersection(attacks)}


def complete_pairs(trials: pd.DataFrame, attacks: Sequence[str]) -> pd.DataFrame:
    """The trials under `attacks`, on the pairs that met as many of them as any pair of that method did.

    Otherwise an attack that ran on more pairs than the rest would weigh more in their mean.
    """
    rows = trials[trials["attack"].isin(attacks)]
    met = rows.groupby(["corpus", "method", "sample"], observed=True)["attack"].transform("size")
    return rows[met == met.groupby([rows["corpus"], rows["method"]], observed=True).transform("max")]


def pool_suites(trials: pd.DataFrame, suites: Suites) -> pd.DataFrame:
    """Each suite's trials with its name in `suite`, so a trial can recur."""
    parts = [complete_pairs(trials, attacks) for attacks in suites.values()]
    codes = np.repeat(np.arange(len(parts)), [len(part) for part in parts]).astype(int)
    pooled = pd.concat(parts or [trials[:0]], ignore_index=True)
    return pooled.assign(suite=pd.Categorical.from_codes(codes, list(suites)))


def suite_sizes(pooled: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The numbers of `attacks` and `pairs` in each group."""
    return pooled.groupby(keys, observed=True).agg(attacks=("attack", "nunique"), pairs=("sample", "nunique"))


def with_suite_headings(table: pd.DataFrame) -> pd.DataFrame:
    """With each suite's number of attacks in its name."""
    sizes = table.groupby("suite", observed=True)["attacks"].max().drop(NO_ATTACK, errors="ignore")
    names = {suite: f"{suite} suite ({size})" for suite, size in sizes.items()}
    if PAPER_SIGMA in names:
        names[PAPER_SIGMA] = f"{PAPER_SUITE} suite, σ = 5 ({sizes[PAPER_SIGMA]})"
    return table.assign(suite=table["suite"].cat.rename_categories(lambda suite: names.get(suite, suite)))
