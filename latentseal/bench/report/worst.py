"""Each method's worst trials, with the command that shows each."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from latentseal.bench.drawing.table import Row
from latentseal.bench.drawing.trials import failed
from latentseal.bench.results.files import has_content
from latentseal.bench.results.layout import PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import CONTROLS

_KINDS = ("trusted and wrong", "failed", "wrong")
_MOST_OF_A_KIND = 3


class Trial(NamedTuple):
    facts: list[tuple[str, Any]]
    command: str


class Method(NamedTuple):
    name: str
    tally: str
    trials: list[Trial]


def worst_trials(results: Path, run: Mapping[str, Any], known_as: Path) -> list[Method]:
    """For the methods that got anything wrong. `known_as` is the folder that the commands name."""
    methods = []
    for name, rows in _wrong_trials(results, run):
        rows = rows.assign(kind=np.select([rows["trusted"].astype(bool), failed(rows)], [0, 1], 2))
        tally = [f"{count:,} {_KINDS[kind]}" for kind, count in sorted(rows["kind"].value_counts().items())]
        # A pair that fails under one attack tends to under all, and would fill the list.
        rows = rows.sort_values(["kind", "score"], kind="stable").drop_duplicates(["kind", "sample"])
        shown = rows.groupby("kind").head(_MOST_OF_A_KIND).to_dict("records")
        methods.append(Method(name, "; ".join(tally), [_trial(row, known_as) for row in shown]))
    return methods


def _wrong_trials(results: Path, run: Mapping[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    """By method, with a `score` and its `measure`. A bare channel is wrong if it loses a bit."""
    marked = ("suite", "!=", CONTROLS)
    if has_content(results / SAMPLES):
        rows = pd.read_parquet(results / SAMPLES, filters=[marked, ("exact", "==", False)])
        yield from rows.assign(score=rows["bleu4"], measure="BLEU-4").groupby("method", sort=False)
    if run.get("bare_channels") and has_content(results / PAYLOAD_TRIALS):
        rows = pd.read_parquet(results / PAYLOAD_TRIALS, filters=[marked, ("bit_accuracy", "<", 1)])
        rows = rows.assign(score=100 * rows["bit_accuracy"], measure="bit accuracy (%)", trusted=False)
        for channel, part in rows.groupby("channel", sort=False):
            bare = [name for name in run["channels"][channel] if name in run["bare_channels"]]
            yield from ((name, part.assign(method=name)) for name in bare)


def _trial(row: Row, results: Path) -> Trial:
    has_failed = pd.notna(row.get("failure"))
    outcome = row["failure"] if has_failed else f"{row['measure']} {row['score']:.1f}"
    facts = [
        ("Outcome", f"{_KINDS[row['kind']].capitalize()}: {outcome}"),
        ("Trial", f"{row['sample']}, in {row['cover']}, after {row['attack']}"),
    ]
    if "message" in row:
        facts.append(("Sent", row["message"]))
    if "decoded" in row and not has_failed:
        facts.append(("Read", row["decoded"] if pd.notna(row["decoded"]) and row["decoded"] else "(nothing)"))
    options = [word for key in ("method", "sample", "attack") for word in (f"--{key}", str(row[key]))]
    return Trial(facts, shlex.join(["latentseal", "show", str(results), *options]))
