"""Read back what a group built, for the report and the terminal."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from latentseal.bench.catalog import CATALOG, PROJECTION, SCORECARD, find_section
from latentseal.bench.drawing.table import Cell, Sheet
from latentseal.bench.report.leaderboard import saved_leaderboard
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.reader import Results
from latentseal.errors import LatentSealError, suggest
from latentseal.support.escape import printable

_GAP, _CLOSING_WIDTH, _LOG_WIDTH = 3, 80, 220


def closing_console() -> Console:
    """Return the console for a run's last lines, which fit 80 columns in a log too."""
    return Console(width=min(Console().width, _CLOSING_WIDTH))


def print_summary(results: Results) -> None:
    """The leaderboard, and the image quality that it was reached at."""
    board, folder = saved_leaderboard(results, results.results), results.results
    sheets = list(board.sheets)
    if results.provenance.budget and has_content(folder / (quality := find_section("fidelity")).sidecar):
        for sheet in map(Sheet.from_json, read_json(folder / quality.sidecar)["tables"][0]["sheets"][:1]):
            kept = sheet.header.index("Images")
            rows = [[cell._replace(interval="") for cell in row[:kept]] for row in sheet.rows]
            sheets.append(sheet._replace(header=sheet.header[:kept], rows=rows))
    print_sheets(sheets, board.caption, closing_console())


def print_table(results: Path, name: str, console: Console) -> None:
    """Show a built table in the terminal."""
    owners = {table: group for group in (*CATALOG, SCORECARD, PROJECTION) for table in group.tables}
    if name not in owners:
        raise LatentSealError(f"No table is called '{name}'. {suggest(name, owners)}")
    table = next(each for each in read_json(results / owners[name].sidecar)["tables"] if each["name"] == name)
    print_sheets(table["sheets"], table["caption"], console)


def print_sheets(sheets: Iterable[Sequence[Any]], caption: str, console: Console | None = None) -> None:
    # A log file has no edge to wrap at.
    console = console or Console(width=None if Console().is_terminal else _LOG_WIDTH)
    for title, header, rows, labels, *_ in (Sheet.from_json(sheet).flat() for sheet in sheets):
        for grid in _grids(title, header, rows, labels, console.width):
            console.print(grid)
    if caption:
        words = printable(caption.replace("Bold:", "Starred:"))
        console.print(Text(words + "\n"), width=min(console.width, 110))


def _grids(
    title: str, header: Sequence[Any], rows: list[list[Cell]], labels: list[int], width: int
) -> Iterator[Table]:
    """A sheet too wide for the terminal gets its intervals under its values, and then comes in parts."""
    for separator in " \n":
        cells = [
            [
                Text(printable(cell.text), "italic" if cell.bold else "")
                if index in labels
                else _cell(separator, *cell)
                for index, cell in enumerate(row)
            ]
            for row in rows
        ]
        widths = [
            _GAP
            + max(
                map(
                    len, [*heading.split(), *(line for row in cells for line in row[index].plain.split("\n"))]
                )
            )
            for index, heading in enumerate(header)
        ]
        # A long name is folded, so that there is room for a column of numbers beside it.
        widths = [min(each, width // 2) if index in labels else each for index, each in enumerate(widths)]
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
