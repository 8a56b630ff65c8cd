"""Tell which column of a table holds the messages, and which names the photos."""

from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.columns import FILE_HEADER, choose_column, header_word, matching_columns
from latentseal.messages.names import PhotoNames, without_number
from latentseal.messages.rows import KEY, Table

_NOT_ONLY_FOR_FILES = {"", "s", "name", "names", "id", "ids"}
_COUNTERS = {"", "index", "unnamed: 0", KEY}


def as_name(cell: Any) -> str:
    if isinstance(cell, dict):  # an image of the Hugging Face `datasets` library
        cell = cell.get("path")
    if isinstance(cell, bytes):
        cell = cell[:4096].decode(errors="replace")
    return without_number(str(cell).strip()) if isinstance(cell, str | int | float) else ""


def choose_columns(
    table: Table, names: PhotoNames, column: str | None, file_column: str | None, in_order: bool, path: Path
) -> tuple[str, str | None]:
    """The column of the messages, and that of the file names if there is one."""
    columns = table.columns
    name_column = choose_column(columns, file_column, path) if file_column else None
    others = [name for name in columns if name not in (name_column, KEY)]
    text_column = None
    if column or (
        table.has_header and (len(columns) > 1 or matching_columns(others, None) or path.suffix != ".parquet")
    ):
        text_column = choose_column(others, column, path)
    elif len(others) == 1:
        text_column = others[0]
    if name_column is None and not (in_order and text_column):
        name_column = _find_name_column(table, [name for name in columns if name != text_column], names, path)
    if text_column is None:
        if len(left := [name for name in others if name != name_column]) != 1:
            raise LatentSealError(
                f"{path}: has no header; give the messages' column by number, as --column 2."
            )
        text_column = left[0]
    if in_order:
        name_column = None
    return text_column, name_column


def _find_name_column(table: Table, columns: list[str], names: PhotoNames, path: Path) -> str | None:
    candidates = {}
    for column in columns:
        cells = [as_name(row.cells.get(column)) for row in table.rows if row.cells]
        found = [names.find(cell) for cell in cells]
        hits = sum(map(bool, found))
        word = header_word(column)
        plainly = bool(FILE_HEADER.fullmatch(word)) and word not in _NOT_ONLY_FOR_FILES
        plainly |= 2 * sum(map(names.looks_like_one, cells)) >= max(1, sum(map(bool, cells)))
        counts_rows = column.casefold() in _COUNTERS and cells == list(map(str, range(len(cells))))
        if plainly or (hits and not (counts_rows and hits < len(cells))):
            candidates[column] = (plainly, hits), found
    if not candidates:
        return None
    best = max(candidates, key=lambda column: candidates[column][0])
    (plainly, _), pairing = candidates[best]
    for column, ((also_plainly, _), found) in candidates.items():
        if also_plainly == plainly and any(
            ours and theirs and not set(ours) & set(theirs)
            for ours, theirs in zip(pairing, found, strict=True)
        ):
            raise LatentSealError(
                f"{path}: the columns {best!r} and {column!r} name different photos; "
                "choose with --file-column."
            )
    return best
