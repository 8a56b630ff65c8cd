"""Read JSON and JSON Lines: strings, or records that hold the message in one field."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.columns import choose_column, matching_columns
from latentseal.messages.names import is_picture_name

MAX_NESTING = 64


def read_json(text: str, path: Path, wanted: Sequence[str | None]) -> list[tuple[Any, ...]]:
    """Either suffix may hold one value or many, as files are often misnamed."""
    values = list(json_values(text, path))
    items = unwrap(values[0], path, wanted[0]) if len(values) == 1 else values
    columns: dict[tuple[str, ...], list[str]] = {}
    rows: list[tuple[Any, ...]] = []
    for number, item in enumerate(items, start=1):
        if isinstance(item, dict) and item:
            if (header := tuple(item)) not in columns:
                where = f"{path}, record {number}"
                columns[header] = [choose_column(list(header), name, where) for name in wanted]
            rows.append(tuple(item[name] for name in columns[header]))
        elif item and len(wanted) > 1:
            raise LatentSealError(f"{path}, record {number}: no field '{wanted[1]}'.")
        elif item and isinstance(item, list):  # It may be a row, such as a photo's name and its text.
            raise LatentSealError(f"{path}, record {number}: expected text or named fields, found a list.")
        else:
            rows.append((item or None,) * len(wanted))
    return rows


def json_values(text: str, path: Path, make_object: Callable[[Any], Any] | None = None) -> Iterator[Any]:
    # A number stays as it was written, so that `1.50` is not read as `1.5`.
    decoder = json.JSONDecoder(
        parse_int=str, parse_float=str, parse_constant=lambda _: None, object_pairs_hook=make_object
    )
    too_deep = f"{path}: the JSON is nested too deeply; the limit is {MAX_NESTING} levels."
    position = 0
    while True:
        while position < len(text) and text[position].isspace():
            position += 1
        if position == len(text):
            return
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise LatentSealError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from error
        except RecursionError as error:
            raise LatentSealError(too_deep) from error
        if _is_too_deep(value):
            raise LatentSealError(too_deep)
        yield value


def _is_too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_NESTING):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        if not (level := [item for items in inner for item in items if isinstance(item, (dict, list))]):
            return False
    return True


def unwrap(value: Any, path: Path, wanted: str | None) -> Iterable[Any]:
    """The records in a file's one value: a list, a mapping of records, or an object around a list."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    if value and all(is_record(item, wanted) for item in value.values()):
        return value.values()
    if matching_columns(value, wanted):
        column = value[choose_column(list(value), wanted, path)]
        if isinstance(column, dict):
            return column.values()
        return column if isinstance(column, list) else [value]
    if value and wanted is None and all(map(is_picture_name, value)):
        return [{"text": captions} for captions in value.values()]
    lists = {name: item for name, item in value.items() if isinstance(item, list) and item}
    holding = [name for name, items in lists.items() if is_record(items[0], wanted)]
    if len(holding) > 1:
        raise LatentSealError(f"{path}: the lists {holding} could each hold the messages; keep one.")
    if holding:
        return lists[holding[0]]
    tables = [items for items in lists.values() if isinstance(items[0], dict)]
    if wanted and tables:  # no record has the field, but these show best what was meant
        return max(tables, key=len)
    return next(iter(lists.values())) if len(value) == len(lists) == 1 and wanted is None else [value]


def is_record(item: Any, wanted: str | None) -> bool:
    return isinstance(item, dict) and bool(matching_columns(item, wanted))
