"""Each method's worst trials, with the command that shows each."""

import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from latentseal.bench.drawing.table import Row
from latentseal.bench.drawing.trials import failed
from latentseal.bench.results.layout import PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import Results, without_signs
from latentseal.bench.results.selection import CONTROLS

_KINDS = ("trusted and wrong", "failed", "wrong")
_MOST_OF_A_KIND = 3


class Trial(NamedTuple):
    facts: list[tuple[str, Any]]
    command: str


class Method(NamedTuple):
    name: str
    tally: str
    trials: list[Trial]


def worst_trials(results: Results) -> list[Method]:
    """Return the worst trials of each method that got anything wrong."""
    methods = []
    for name, rows in _wrong_trials(results):
        rows = rows.assign(kind=np.select([rows["trusted"].astype(bool), failed(rows)], [0, 1], 2))
        tally = [f"{count:,} {_KINDS[kind]}" for kind, count in sorted(rows["kind"].value_counts().items())]
        # A pair that fails under one attack tends to under all, and would fill the list.
        rows = rows.sort_values(["kind", "score"], kind="stable").drop_duplicates(["kind", "sample"])
        shown = rows.groupby("kind").head(_MOST_OF_A_KIND).to_dict("records")
        methods.append(Method(name, "; ".join(tally), [_trial(row, results) for row in shown]))
    return methods


def _wrong_trials(results: Results) -> Iterator[tuple[Any, pd.DataFrame]]:
    """By method, with a `score` and its `measure`. A bare channel is wrong if it loses a bit."""
    run = results.provenance
    if results.has(SAMPLES):
        rows = results.rows(SAMPLES, where={"exact": False})
        rows = rows[rows["suite"] != CONTROLS]
        yield from rows.assign(score=rows["bleu4"], measure="BLEU-4").groupby("method", sort=False)
    if run.bare_channels and results.has(PAYLOAD_TRIALS):
        rows = results.rows(PAYLOAD_TRIALS)
        rows = without_signs(rows) if "kind" in rows else rows
        rows = rows[(rows["suite"] != CONTROLS) & (rows["bit_accuracy"] < 1)]
        rows = rows.assign(score=100 * rows["bit_accuracy"], measure="bit accuracy (%)", trusted=False)
        for channel, part in rows.groupby("channel", sort=False):
            bare = [name for name in run.channels[str(channel)] if name in run.bare_channels]
            yield from ((name, part.assign(method=name)) for name in bare)


def _trial(row: Row, results: Results) -> Trial:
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
    named = {**row, "method": results.selection.name_of(row["method"])}
    options = [word for key in ("method", "sample", "attack") for word in (f"--{key}", str(named[key]))]
    return Trial(facts, shlex.join(["latentseal", "show", str(results.results), *options]))
