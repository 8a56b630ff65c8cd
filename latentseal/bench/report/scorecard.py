"""Each claim of the paper beside our value, with a computed verdict."""

import math
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import pandas as pd

from latentseal.bench.catalog import SCORECARD, find_section
from latentseal.bench.drawing.captions import presented_table
from latentseal.bench.drawing.formats import read_table, write_tables
from latentseal.bench.drawing.table import Cell, Column, Row, Table, count, list_sheets, number
from latentseal.bench.paper.matching import (
    MAY_HAVE_TRAINED,
    Differences,
    Record,
    best_match,
    capped,
    missing,
    remarks,
)
from latentseal.bench.paper.published import Result, paper
from latentseal.bench.paper.verdicts import (
    FALSE_ALARMS,
    NOT_COMPARABLE,
    NOT_REPRODUCED,
    NOT_RUN,
    VERDICTS,
    Comparison,
    compare,
)
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results

_NAMED_KEYS = ("method", "corpus", "attack", "variant", "generator", "quantity")
_CAPTION = (
    "Reproduced: the paper's value lies within our 95% interval, widened by a stated tolerance for the "
    "paper's own rounding and sampling error. Not reproduced: it lies so far outside, on either side, that "
    f"chance would put any of the judged values there in at most {FALSE_ALARMS:.0%} of runs. Not "
    "comparable: a stand-in, other data or another protocol was used, or the data are too few to tell. Not "
    "run: this experiment did not measure it, or the job failed. The "
    "paper's text results for 'GBlur 5' are set beside σ = 5 (blur_sigma_5), its cosines beside a kernel "
    "size of 5, and its AUC and operating points beside ours on its own 24 attacks."
)
_RELEASED = f" The authors' released weights {MAY_HAVE_TRAINED}, which would flatter their results."


class _Claim(NamedTuple):
    """A value of the paper, before the verdict, which depends on how many others are judged."""

    result: Result
    stated: Record
    row: Record
    comparison: Comparison
    differences: Differences
    absence: str | None
    """Why we have no value, if we have none."""
    remarks: list[str]


def build_scorecard(results: Path, groups: list[str]) -> None:
    """Write tables/scorecard.* from the tables of the enabled `groups` and provenance.json."""
    results = Path(results)
    run = Provenance.read(results)
    built = {table for group in groups for table in find_section(group).tables}
    claims: list[_Claim] = []
    for result in paper().results.values():
        rows = _our_rows(results, result) if result.table in built else []
        claims += _claims(result, rows, run)
    judged = [claim for claim in claims if not claim.absence and not claim.differences]
    family = sum(claim.comparison.measure.error is not None for claim in judged)
    table = _table(pd.DataFrame([_line(claim, family) for claim in claims]))
    write_tables(results, SCORECARD, [presented_table(table, Results(results))])


def _our_rows(results: Path, result: Result) -> list[Record]:
    try:
        table = read_table(results, result.table)
    except (FileNotFoundError, pd.errors.EmptyDataError):  # Its job failed, or the folder is older than it.
        return []
    if result.derive and len(table):
        table = resolve_name(result.derive)(table)
    return table.to_dict("records")


def _claims(result: Result, rows: list[Record], run: Provenance) -> Iterator[_Claim]:
    for stated in result.records():
        row, differences = best_match(result, stated, rows, run) or ({}, [])
        for column, measure in result.values.items():
            comparison, absence = compare(result, stated, column, row), None
            if not row:
                absence = missing(result, stated, rows, run)
            elif math.isnan(comparison.value):
                absence = row["caveat"] if pd.notna(row.get("caveat")) else "the run's trials give no value"
            unlike = [*differences, *capped(measure, comparison.value, row, run)]
            yield _Claim(result, stated, row, comparison, unlike, absence, remarks(result, row, run))


def _verdict(claim: _Claim, family: int) -> tuple[str, str]:
    if claim.absence:
        return NOT_RUN, claim.absence
    verdict, reason = claim.comparison.verdict(family, claim.differences)
    if verdict == NOT_REPRODUCED and (doubt := claim.result.doubt(claim.stated)):
        verdict, reason = NOT_COMPARABLE, f"{reason}, but {doubt}"
    return verdict, "; ".join([reason, *claim.remarks])


def _line(claim: _Claim, family: int) -> dict[str, Any]:
    result, stated, comparison = claim.result, claim.stated, claim.comparison
    conditions = [str(stated[key]) if key in _NAMED_KEYS else f"{key} {stated[key]}" for key in result.keys]
    (first, last), (verdict, reason) = comparison.theirs, _verdict(claim, family)
    return {
        "label": result.label,
        "result": result.title,
        "claim": f"{', '.join(conditions)}: {comparison.measure.name}",
        "paper": first,
        "paper_to": last if last != first else math.nan,
        "ours": comparison.value,
        "ours_low": comparison.low,
        "ours_high": comparison.high,
        "tolerance": comparison.tolerance(),
        "verdict": verdict,
        "reason": reason,
        "table": result.table,
        **{key: claim.row.get(key) for key in ("method", "corpus", "attack")},
        "refuting_gap": comparison.tolerance(family),
        "format": comparison.measure.format,
    }


def _paper_cell(row: Row) -> Cell:
    ends = [end for end in (row["paper"], row["paper_to"]) if pd.notna(end)]
    return Cell(" to ".join(f"{end:,.10g}" for end in ends))


def _table(claims: pd.DataFrame) -> Table:
    tally = pd.crosstab([claims["result"], claims["label"]], claims["verdict"])
    order = pd.MultiIndex.from_frame(claims[["result", "label"]].drop_duplicates())
    tally = tally.reindex(index=order, columns=VERDICTS, fill_value=0).reset_index()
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
    sheets = list_sheets(tally, summary, title="Claims by verdict")
    sheets += list_sheets(claims, columns, ["result", "label"], "{} ({})")
    caption = _CAPTION + (_RELEASED if claims["reason"].str.contains(MAY_HAVE_TRAINED).any() else "")
    return Table("scorecard", "The paper's claims", caption, claims.drop(columns="format"), sheets)
