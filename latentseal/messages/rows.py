"""The table that a file of any format is read as, and the limits on one that is read whole."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from latentseal.errors import LatentSealError

MAX_FILE_BYTES = 16_000_000
MAX_ROWS = 500_000
KEY = "(key)"
"""The column that the keys of a JSON mapping become."""
IsName = Callable[[str], bool]
"""Tells whether a cell is a photo's name."""


class Row(NamedTuple):
    where: str
    cells: dict[str, Any]
    """Empty for a blank line."""


class Table(NamedTuple):
    rows: Iterable[Row]
    columns: list[str]
    has_header: bool
    """Without a header, the columns are called 1, 2, ..."""
    photo_column: str | None = None
    """The column that names the photos, if the table was recognised by those names."""


def numbered(cells: Iterable[Any]) -> dict[str, Any]:
    return {str(place): cell for place, cell in enumerate(cells, start=1)}


def no_columns(path: Path) -> LatentSealError:
    return LatentSealError(f"{path}: plain text has no columns, only a message a line.")


def require_few(rows: int, path: Path) -> None:
    if rows > MAX_ROWS:
        raise LatentSealError(f"{path}: has more than {MAX_ROWS:,} rows, the limit for a file of messages.")
