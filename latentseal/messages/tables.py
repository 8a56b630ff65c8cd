"""Read a file of messages whole, with all its columns and its blank rows, for pairing with photos."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from latentseal.errors import LatentSealError
from latentseal.messages import delimited, records
from latentseal.messages.columns import choose_column, matching_columns
from latentseal.messages.listings import NUMBERED_LINE
from latentseal.messages.names import is_picture_name
from latentseal.messages.rows import Rows, WholeFile, numbered, read_rows, require_few
from latentseal.support.decoding import decode

KEY = "(key)"
"""The column that the keys of a JSON mapping become."""
IsName = Callable[[str], bool]


class Row(NamedTuple):
    where: str
    cells: dict[str, Any]
    """Empty for a blank line."""


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    header: list[str] = field(default_factory=list)
    """Empty if the file has none; the columns are then called 1, 2, ..."""

    @property
    def columns(self) -> list[str]:
        return self.header or list(dict.fromkeys(name for row in self.rows for name in row.cells))


def read_table(raw: bytes, path: Path, suffix: str, column: str | None, is_name: IsName) -> Table:
    whole = WholeFile(
        raw,
        find_layout=lambda text: _layout(text, path, column, is_name),
        json_rows=lambda text: _json_rows(text, path, column, is_name),
    )
    rows, header = read_rows(path, suffix, [column], whole)
    return Table([Row(*row) for row in rows], list(header))


def guess_suffix(raw: bytes, path: Path, column: str | None) -> str:
    """The format of what came through a pipe."""
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return ".parquet"
    text = decode(raw, path).strip()
    if re.match(r'\{\s*"|\[\s*["\[{]', text):
        return ".json"
    if "\n" not in text or NUMBERED_LINE.match(text):
        return ".txt"
    has_header = matching_columns(delimited.find_header(text, path, column)[2], column)
    return ".csv" if column or has_header or _first_named_row(text, is_picture_name) else ".txt"


def _first_named_row(text: str, is_name: IsName) -> tuple[int, str, list[str]] | None:
    """The line, delimiter and cells of the first row that has a photo's name beside another cell."""
    found = [
        (line, len(row[0]), mark, row)
        for mark in delimited.DELIMITERS
        for line, row in islice(delimited.filled_rows(text[:100_000], mark), delimited.HEADER_WITHIN)
        if len(row) > 1 and any(map(is_name, row))
    ]
    if not found:
        return None
    # A tab is seldom part of a text; otherwise the delimiter is the first one in the row.
    line, _, mark, row = min(found, key=lambda item: (item[0], item[2] != "\t", item[1]))
    return line, mark, row


def _layout(text: str, path: Path, column: str | None, is_name: IsName) -> delimited.Layout:
    """A table has no header if a row that names a photo comes first."""
    delimiter, header_line, header = delimited.find_header(text, path, column)
    named = _first_named_row(text, is_name)
    is_header = matching_columns(header, column) and not any(map(is_picture_name, header))
    if named and named[0] <= header_line and (named[0] < header_line or not is_header):
        line, delimiter, cells = named
        return delimited.Layout(delimiter, line - 1, [], len(cells))
    return delimited.layout_under(delimiter, header_line, header)


class _Object(dict[str, Any]):
    """A JSON object that remembers a key given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def _json_rows(text: str, path: Path, column: str | None, is_name: IsName) -> Rows:
    values = list(records.json_values(text, path, _Object))
    items = _items(values[0], path, column, is_name) if len(values) == 1 else [(None, v) for v in values]
    require_few(len(items), path)
    entries: list[tuple[str | None, Any]] = []
    for key, item in items:
        entries += item.pairs if key is None and _maps_names(item, column, is_name) else [(key, item)]
    has_header = any(isinstance(item, dict) for _, item in entries)
    rows = []
    for number, (key, item) in enumerate(entries, start=1):
        if isinstance(item, _Object) and len(item.pairs) > len(item):
            raise LatentSealError(f"{path}, record {number}: a field is given twice.")
        if isinstance(item, dict):
            cells = dict(item) or {"text": None}
        elif has_header:
            cells = {"text": item}
        else:
            # A list is a row of cells, except under a photo's name, where it holds that photo's captions.
            is_row = item and type(item) is list and (key is None or column)
            cells = numbered(item if is_row else [item])
        rows.append(Row(f"record {number}", cells if key is None else {KEY: key, **cells}))
    return Rows(rows, Table(rows).columns if has_header else [])


def _maps_names(item: Any, column: str | None, is_name: IsName) -> bool:
    if not isinstance(item, _Object):
        return False
    return any(map(is_picture_name, item)) or (not matching_columns(item, column) and any(map(is_name, item)))


def _items(value: Any, path: Path, column: str | None, is_name: IsName) -> list[tuple[str | None, Any]]:
    """The records in a file's one value, each with its key if they form a mapping."""
    if not isinstance(value, _Object):
        return [(None, item) for item in (value if isinstance(value, list) else [value])]
    if _maps_names(value, column, is_name) or (
        value and all(records.is_record(item, column) for item in value.values())
    ):
        return list(value.pairs)
    if matching_columns(value, column):
        name = choose_column(list(value), column, path)
        is_one_photo = any(isinstance(cell, str) and is_picture_name(cell) for cell in value.values())
        is_record = is_one_photo or not isinstance(value[name], list | dict)
        return [(None, value)] if is_record else _transposed(value, name, path)
    if len(value) == 1 and _maps_names(inner := value.pairs[0][1], column, is_name):
        return list(inner.pairs)
    # COCO's captions name their photos through a second list.
    images = value["images"] if isinstance(value.get("images"), list) else []
    files = {str(image.get("id")): image.get("file_name") for image in images if isinstance(image, dict)}
    items = list(records.unwrap(value, path, column))
    for item in items:
        if isinstance(item, dict) and (file := files.get(str(item.get("image_id", "")))):
            item.setdefault("file_name", file)
    return [(None, item) for item in items]


def _transposed(value: dict[str, Any], text_column: str, path: Path) -> list[tuple[str | None, Any]]:
    """Records from an object of columns, as pandas writes one."""
    texts = value[text_column]
    columns = {name: cells for name, cells in value.items() if type(cells) is type(texts)}
    if isinstance(texts, _Object):
        others = dict.fromkeys(key for cells in columns.values() for key in cells if key not in texts)
        keys = [*(key for key, _ in texts.pairs), *others]
        return [(key, {name: cells.get(key) for name, cells in columns.items()}) for key in keys]
    for name, cells in list(columns.items()):
        if len(cells) != len(texts):
            if any(isinstance(cell, str) and is_picture_name(cell) for cell in cells):
                raise LatentSealError(f"{path}: has {len(cells)} file names for {len(texts)} messages.")
            del columns[name]
    if all(isinstance(item, dict) for item in texts):
        return [(None, item) for item in texts]
    return [(None, dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
