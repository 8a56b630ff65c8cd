"""One job's share of the trials."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.harness import Link, Record, run_trials, visibility
from latentseal.bench.evaluation.trials import PERCEPTUAL, Looks, PlannedAttack, Protocol


def run_shard(
    link: Link,
    pairs: pd.DataFrame,
    attacks: Sequence[PlannedAttack],
    protocol: Protocol,
    label: str,
    shard: tuple[int, int],
    pair_limit: int | None = None,
    unmarked: Path | None = None,
    looks: Looks | None = None,
) -> pd.DataFrame:
    """The trials of the pairs whose covers fall in this shard. `unmarked` holds the covers' readings."""
    rows = pairs[(pairs["cover_number"] % shard[1] == shard[0]) & (pairs["number"] < (pair_limit or np.inf))]
    known = pd.read_parquet(unmarked).set_index("cover").to_dict("index") if unmarked else None
    looks = looks or Looks()
    # The budget's own score is taken on every image, to show that it was met.
    held = [name for name in PERCEPTUAL if protocol.budget and protocol.budget.metric == name]
    sampled = (rows["number"] < looks.pairs) & (rows["corpus"] == pairs["corpus"].iloc[0])
    # Editors take a pass each, so that only one is in memory at a time.
    passes = [[attack] for attack in attacks] if any(attack.parts for attack in attacks) else [attacks]
    trials: list[Record] = []
    for some in passes:
        for part, metrics in ((rows[sampled], [*looks.metrics, *held]), (rows[~sampled], held)):
            look = partial(
                visibility, metrics=[*dict.fromkeys(metrics)], assets=protocol.assets | looks.assets
            )
            trials += run_trials(link, part, some, protocol, label, look, known) if len(part) else ()
    return pd.DataFrame(trials)


def join_shards(trials: pd.DataFrame) -> pd.DataFrame:
    """In an order that does not depend on the shards. A marked image's scores go to all of its trials."""
    trials = trials.sort_values("sample", kind="stable")
    scores = [name for name in PERCEPTUAL if name in trials]
    return trials.assign(**{name: trials.groupby("sample")[name].transform("first") for name in scores})
