"""Read back what a group built, for the report and the terminal. Needs neither pandas nor Matplotlib."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from latentseal.bench.catalog import CATALOG, PROJECTION, SCORECARD
from latentseal.bench.drawing.section import Section
from latentseal.bench.results.files import read_json
from latentseal.errors import LatentSealError, suggest
from latentseal.support.escape import printable

_GAP = 3


def read_sidecar(results: Path, group: Section) -> dict[str, list[dict[str, Any]]]:
    """`tables` and `figures`, each with `name`, `title` and `caption`; a table also has `sheets`."""
    return read_json(results / group.sidecar)


def print_table(
    results: Path, name: str, console: Console | None = None, only: Collection[str] = (), caption: bool = True
) -> None:
    """Show a built table in the terminal, or `only` its sheets with these titles."""
    owners = {table: group for group in (*CATALOG, SCORECARD, PROJECTION) for table in group.tables}
    if name not in owners:
        raise LatentSealError(f"No table is called '{name}'. {suggest(name, owners)}")
    table = next(each for each in read_sidecar(results, owners[name])["tables"] if each["name"] == name)
    sheets = [sheet for sheet in table["sheets"] if not only or sheet[0] in only]
    print_sheets(sheets, (table["caption"] if caption else ""), console)


def print_sheets(sheets: Iterable[Sequence[Any]], caption: str, console: Console | None = None) -> None:
    console = console or Console()
    if not console.is_terminal:
        # A log file has no edge to wrap at.
        console.width = 220
    for title, header, rows, labels, *_ in sheets:
        for grid in _grids(title, header, rows, labels, console.width):
            console.print(grid)
    if caption:
        words = printable(caption.replace("Bold:", "Starred:"))
        console.print(Text(words + "\n"), width=min(console.width, 110))


def _grids(title: str, header: list[str], rows: list[list], labels: list[int], width: int) -> Iterator[Table]:
    """A sheet too wide for the terminal gets its intervals under its values, and then comes in parts."""
    for separator in " \n":
        cells = [[_cell(separator, *cell) for cell in row] for row in rows]
        widths = [
            _GAP
            + max(
                map(
                    len, [*heading.split(), *(line for row in cells for line in row[index].plain.split("\n"))]
                )
            )
            for index, heading in enumerate(header)
        ]
        if sum(widths) <= width:
            break
    parts: list[list[int]] = [[]]
    for index in (index for index in range(len(header)) if index not in labels):
        if parts[-1] and sum(widths[each] for each in [*labels, *parts[-1], index]) > width:
            parts.append([])
        parts[-1].append(index)
    for part in parts:
        grid = Table(title=Text(printable(title)), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
        for index in (shown := sorted([*labels, *part])):
            justify: Literal["left", "right"] = "left" if index in labels else "right"
            grid.add_column(
                Text(printable(header[index])),
                justify=justify,
                overflow="fold",
                max_width=widths[index] - _GAP,
            )
        for row in cells:
            grid.add_row(*(row[index] for index in shown))
        yield grid


def _cell(separator: str, text: str, interval: str, bold: bool) -> Text:
    # The star survives where styles do not.
    value = (f"*{printable(text)}", "bold") if bold else printable(text)
    return Text.assemble(value, (separator + interval.replace(", ", ",") if interval else "", "dim"))
