"""Each claim of the paper beside our value, with a computed verdict."""

import math
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from latentseal.bench.catalog import SCORECARD, find_group
from latentseal.bench.exhibits.formats import read_table
from latentseal.bench.exhibits.store import write_tables
from latentseal.bench.exhibits.table import Cell, Column, Row, Table, count, list_sheets, number
from latentseal.bench.paper.matching import Differences, Record, best_match
from latentseal.bench.paper.published import Measure, Result, paper
from latentseal.bench.storage.records import read_json

REPRODUCED, NOT_REPRODUCED, NOT_COMPARABLE, NOT_RUN = VERDICTS = (
    "reproduced",
    "not reproduced",
    "not comparable",
    "not run",
)
WIDEST = 10
"""In tolerances. A wider interval would hold almost any value, so holding the paper's proves nothing."""

_NAMED_KEYS = ("method", "corpus", "attack", "variant", "generator", "part")
_CAPTION = (
    "Reproduced: the paper's value lies within our 95% interval, widened by a stated tolerance for the "
    "paper's own rounding and sampling error. Not reproduced: it lies outside, on either side. Not "
    "comparable: a stand-in, other data or another protocol was used, or the data are too few to tell; such "
    "a value is shown but never judged. Not run: this experiment did not measure it. The "
    "paper's text results for 'GBlur 5' are set beside σ = 5 (blur_sigma_5), its cosines beside a kernel "
    "size of 5, and its AUC and operating points beside ours on its own 24 attacks."
)


def build_scorecard(results: Path, groups: list[str]) -> None:
    """Write tables/scorecard.* from the tables of the enabled `groups` and provenance.json."""
    results = Path(results)
    run = read_json(results / "provenance.json")
    built = {table for group in groups for table in find_group(group).tables}
    claims: list[dict[str, Any]] = []
    for result in paper().results.values():
        rows = _our_rows(results, result) if result.table in built else []
        claims += _claims(result, rows, run)
    write_tables(results, SCORECARD, [_table(pd.DataFrame(claims))])


def judge(
    theirs: tuple[float, float], ours: tuple[float, float], tolerance: float, differences: Differences
) -> tuple[str, str]:
    """The verdict and its reason, from the paper's range and our interval."""
    if differences:
        return NOT_COMPARABLE, "; ".join(dict.fromkeys(differences))
    if ours[0] > theirs[1] + tolerance + 1e-9:
        return NOT_REPRODUCED, "ours is higher"
    if ours[1] < theirs[0] - tolerance - 1e-9:
        return NOT_REPRODUCED, "ours is lower"
    if ours[1] - ours[0] > WIDEST * tolerance:
        return NOT_COMPARABLE, "too few covers: the interval is too wide to tell"
    return REPRODUCED, f"agrees, with a tolerance of {tolerance:g}"


def _our_rows(results: Path, result: Result) -> list[Record]:
    table = read_table(results, result.table)
    if result.derive and len(table):
        table = resolve_name(result.derive)(table)
    return table.to_dict("records")


def _claims(result: Result, rows: list[Record], run: Record) -> Iterator[dict[str, Any]]:
    for claim in result.records():
        row, differences = best_match(result, claim, rows, run) or ({}, [])
        conditions = [str(claim[key]) if key in _NAMED_KEYS else f"{key} {claim[key]}" for key in result.keys]
        for column, measure in result.values.items():
            yield {
                "label": result.label,
                "result": result.title,
                "claim": f"{', '.join(conditions)}: {measure.name}",
                **_verdict(claim[column], row, column, measure, differences),
                "table": result.table,
                **{key: row.get(key) for key in ("method", "corpus", "attack")},
                "format": measure.format,
            }


def _verdict(
    stated: Any, row: Record, column: str, measure: Measure, differences: Differences
) -> dict[str, Any]:
    first, last = stated if isinstance(stated, list) else (stated, stated)
    tolerance = measure.tolerance * (abs(first) if measure.relative else 1)
    value, low, high = (float(row.get(f"{column}{end}", math.nan)) for end in ("", "_low", "_high"))
    if math.isnan(value):
        verdict, reason = NOT_RUN, "the run's trials give no value" if row else ""
    else:
        ours = (value, value) if math.isnan(low) else (low, high)
        verdict, reason = judge((first, last), ours, tolerance, differences)
    return {
        "paper": first,
        "paper_to": last if last != first else math.nan,
        "ours": value,
        "ours_low": low,
        "ours_high": high,
        "tolerance": tolerance,
        "verdict": verdict,
        "reason": reason,
    }


def _paper_cell(row: Row) -> Cell:
    ends = [end for end in (row["paper"], row["paper_to"]) if pd.notna(end)]
    return Cell(" to ".join(f"{end:,.10g}" for end in ends))


def _table(claims: pd.DataFrame) -> Table:
    tally = pd.crosstab([claims["result"], claims["label"]], claims["verdict"])
    order = pd.MultiIndex.from_frame(claims[["result", "label"]].drop_duplicates())
    tally = (
        tally.reindex(index=order, columns=VERDICTS, fill_value=0)
        .reset_index()
        .assign(sheet="Claims by verdict")
    )
    summary: dict[str, str | Column] = {"Result": "result"}
    summary |= {verdict.capitalize(): count(verdict) for verdict in VERDICTS}
    summary["In the paper"] = "label"
    columns: dict[str, str | Column] = {
        "Claim": "claim",
        "Paper": _paper_cell,
        "Ours": lambda row: number("ours", row["format"])(row),
        "Verdict": "verdict",
        "Why": "reason",
    }
    sheets = list_sheets(tally, summary, ["sheet"]) + list_sheets(
        claims, columns, ["result", "label"], "{} ({})"
    )
    return Table("scorecard", "The paper's claims", _CAPTION, claims.drop(columns="format"), sheets)
