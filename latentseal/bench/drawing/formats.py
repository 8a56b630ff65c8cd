"""Write tables and figures: as CSV, Markdown and LaTeX, and with their captions for the report."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.bench.drawing.latex import table_float
from latentseal.bench.drawing.section import Section
from latentseal.bench.drawing.table import EMPTY, NAME_COLUMNS, Cell, Sheet, Table, summary_of
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.results.csv_files import csv_text, read_csv
from latentseal.support import escape
from latentseal.support.files import write_text

_WRAP_ABOVE = 36


def to_csv(table: Table) -> str:
    return csv_text(table.data, escape.csv_cell)


def read_table(results: Path, name: str) -> pd.DataFrame:
    """The numbers of tables/NAME.csv. Names such as `2017` or `NA` stay names."""
    path = results / "tables" / f"{name}.csv"
    return read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys([*NAME_COLUMNS, "winner", "suite"], str),
    )


def to_markdown(table: Table) -> str:
    blocks = [f"### {escape.markdown(table.title)}"]
    if summary := _as_in_paper(table):
        blocks += [escape.markdown(summary.caption), _markdown_grid(summary.flat()), "#### In full"]
    blocks.append(escape.markdown(table.caption))
    for sheet in table.sheets:
        if sheet.title:
            blocks.append(f"#### {escape.markdown(sheet.title)}")
        blocks.append(_markdown_grid(sheet.flat()))
    return "\n\n".join(blocks if table.sheets else [*blocks, EMPTY]) + "\n"


WRITERS: dict[str, Callable[[Table], str]] = {"csv": to_csv, "md": to_markdown, "tex": table_float}


def _markdown_cell(cell: Cell) -> str:
    text = escape.markdown(cell.text)
    return f"{f'**{text}**' if cell.bold else text} {cell.interval}".rstrip()


def _markdown_grid(sheet: Sheet) -> str:
    """Padded, so that it also reads as plain text."""
    lines = [[escape.markdown(str(name)) for name in sheet.header]]
    lines += [[_markdown_cell(cell) for cell in row] for row in sheet.rows]
    columns = []
    for index, cells in enumerate(zip(*lines, strict=True)):
        width = min(max(3, *map(len, cells)), _WRAP_ABOVE)
        left = index in sheet.labels
        padded = [cell.ljust(width) if left else cell.rjust(width) for cell in cells]
        columns.append([padded[0], "-" * (width - 1) + ("-" if left else ":"), *padded[1:]])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def write_table(out: Path, table: Table) -> None:
    for suffix, writer in WRITERS.items():
        write_text(out / "tables" / f"{table.name}.{suffix}", writer(table))


def write_tables(
    results: Path, group: Section, tables: Sequence[Table], figures: Sequence[Mapping[str, Any]] = ()
) -> None:
    """Write the tables in every format, and the section's sidecar."""
    for table in tables:
        write_table(results, table)
    shown = [
        {
            "name": table.name,
            "title": table.title,
            "caption": table.caption,
            "sheets": table.sheets,
            "summary": _as_in_paper(table),
        }
        for table in tables
    ]
    write_text(
        results / group.sidecar, json.dumps({"tables": shown, "figures": figures}, separators=(",", ":"))
    )


def _as_in_paper(table: Table) -> Sheet | None:
    """The summary, if the table is one of the paper's and has one."""
    is_numbered = any(item.file == f"tables/{table.name}" for item in ITEMS.values())
    return summary_of(table) if is_numbered and table.summary else None
