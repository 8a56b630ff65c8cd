"""Read back what a group built, for the report and the terminal. Needs neither pandas nor Matplotlib."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from latentseal.bench.catalog import CATALOG, SCORECARD
from latentseal.bench.exhibits.escape import printable
from latentseal.bench.exhibits.group import Exhibits
from latentseal.bench.storage.records import read_json
from latentseal.errors import LatentSealError, suggest


def read_sidecar(results: Path, group: Exhibits) -> dict[str, list[dict[str, Any]]]:
    """`tables` and `figures`, each with `name`, `title` and `caption`; a table also has `sheets`."""
    return read_json(results / group.sidecar)


def print_table(results: Path, name: str, console: Console | None = None, only: Collection[str] = ()) -> None:
    """Show a built table in the terminal; or `only` the sheets with these titles, without the caption."""
    owners = {table: group for group in (*CATALOG, SCORECARD) for table in group.tables}
    if name not in owners:
        raise LatentSealError(f"No table is called '{name}'. {suggest(name, owners)}")
    table = next(each for each in read_sidecar(results, owners[name])["tables"] if each["name"] == name)
    console = console or Console()
    if not console.is_terminal:
        # A log file has no edge to wrap at.
        console.width = 200
    for title, header, rows, labels in (sheet for sheet in table["sheets"] if not only or sheet[0] in only):
        grid = Table(title=Text(printable(title)), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
        for index, heading in enumerate(header):
            grid.add_column(
                Text(printable(heading)), justify="left" if index in labels else "right", overflow="fold"
            )
        for row in rows:
            grid.add_row(*(_cell(*cell) for cell in row))
        console.print(grid)
    if not only:
        caption = printable(table["caption"].replace("Bold:", "Starred:"))
        console.print(Text(caption + "\n"), width=min(console.width, 110))


def _cell(text: str, interval: str, bold: bool) -> Text:
    # The star survives where styles do not. Without its space, an interval wraps as a whole.
    value = (f"*{printable(text)}", "bold") if bold else printable(text)
    return Text.assemble(value, (f" {interval.replace(', ', ',')}" if interval else "", "dim"))
