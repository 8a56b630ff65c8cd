"""Read JSON and JSON Lines: strings, or records that hold the message in one field."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.columns import choose_column, matching_columns
from latentseal.messages.names import is_picture_name
from latentseal.messages.rows import KEY, IsName, Row, Table, numbered, require_few

MAX_NESTING = 64

_Keyed = list[tuple[str | None, Any]]
"""Items, each with its key if they form a mapping."""


class _Object(dict[str, Any]):
    """A JSON object that remembers a key given twice."""

    __slots__ = ("_repeats",)

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self._repeats = pairs if len(pairs) > len(self) else None

    def pairs(self) -> _Keyed:
        return list(self._repeats or self.items())


def json_table(text: str, path: Path, column: str | None, is_name: IsName, is_corpus: bool) -> Table:
    """Either suffix may hold one value or many, as files are often misnamed."""
    values = list(_values(text, path))
    items = _items(values[0] if len(values) == 1 else values, path, column, is_name)
    if not is_corpus:
        require_few(len(items), path)
    entries: _Keyed = []
    for key, item in items:
        entries += item.pairs() if key is None and _maps_names(item, column, is_name) else [(key, item)]
    has_header = any(item and isinstance(item, dict) for _, item in entries)
    rows = []
    columns: dict[str, Any] = {}
    for number, (key, item) in enumerate(entries, start=1):
        if isinstance(item, _Object) and len(item.pairs()) > len(item):
            raise LatentSealError(f"{path}, record {number}: a field is given twice.")
        if not item or isinstance(item, dict):
            cells = item or {}
        elif has_header:
            cells = {"text": item}
        else:
            # A list is a row of cells, except under a photo's name, where it holds that photo's captions.
            is_row = isinstance(item, list) and (key is None or column)
            cells = numbered(item if is_row else [item])
        if key is not None:
            cells = {KEY: key, **cells}
        columns.update(cells)
        # Unlike a blank line, a blank record stands for a photo.
        rows.append(Row(f"record {number}", cells or {KEY: None}))
    return Table(rows, list(columns), has_header, KEY)


def _values(text: str, path: Path) -> Iterator[Any]:
    # A number stays as it was written, so that `1.50` is not read as `1.5`.
    decoder = json.JSONDecoder(
        parse_int=str, parse_float=str, parse_constant=lambda _: None, object_pairs_hook=_Object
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


def _maps_names(item: Any, column: str | None, is_name: IsName) -> bool:
    return isinstance(item, _Object) and any(map(is_name, item)) and not matching_columns(item, column)


def _is_record(item: Any, column: str | None) -> bool:
    return isinstance(item, dict) and bool(matching_columns(item, column))


def _items(value: Any, path: Path, column: str | None, is_name: IsName) -> _Keyed:
    """The items of a list, a mapping, an object of columns, or an object around a list."""
    if not isinstance(value, _Object):
        return [(None, item) for item in (value if isinstance(value, list) else [value])]
    is_mapping = any(map(is_picture_name, value)) or _maps_names(value, column, is_name)
    if is_mapping or all(_is_record(item, column) for item in value.values()):
        return value.pairs()
    lists = {name: item for name, item in value.items() if isinstance(item, list) and item}
    holding = [name for name, items in lists.items() if _is_record(items[0], column)]
    # The `description` of a whole data set gives way to the `caption` of its records.
    fields = [*value, *(field for name in holding for field in lists[name][0])]
    if any(name in value for name in matching_columns(fields, column)):
        name = choose_column(list(value), column, path)
        is_one_photo = any(isinstance(cell, str) and is_picture_name(cell) for cell in value.values())
        is_record = is_one_photo or not isinstance(value[name], list | dict)
        return [(None, value)] if is_record else _transposed(value, name, path)
    if len(value) == 1 and _maps_names(inner := value.pairs()[0][1], column, is_name):
        return inner.pairs()
    if len(holding) > 1:
        raise LatentSealError(f"{path}: the lists {holding} could each hold the messages; keep one.")
    tables = [items for items in lists.values() if isinstance(items[0], dict)]
    if holding:
        items = lists[holding[0]]
    elif column and tables:  # No record has the field, but these show best what was meant.
        items = max(tables, key=len)
    elif len(value) == len(lists) == 1 and column is None:
        (items,) = lists.values()
    else:
        items = [value]
    # COCO's captions name their photos through a second list.
    images = (image for image in lists.get("images", []) if isinstance(image, dict))
    files = {str(image.get("id")): image.get("file_name") for image in images}
    for item in items:
        if isinstance(item, dict) and (file := files.get(str(item.get("image_id", "")))):
            item.setdefault("file_name", file)
    return [(None, item) for item in items]


def _transposed(value: dict[str, Any], text_column: str, path: Path) -> _Keyed:
    """Records from an object of columns, as pandas writes one."""
    texts = value[text_column]
    columns = {name: cells for name, cells in value.items() if type(cells) is type(texts)}
    if isinstance(texts, _Object):
        others = dict.fromkeys(key for cells in columns.values() for key in cells if key not in texts)
        keys = [*(key for key, _ in texts.pairs()), *others]
        return [(key, {name: cells.get(key) for name, cells in columns.items()}) for key in keys]
    for name, cells in list(columns.items()):
        if len(cells) != len(texts):
            if any(isinstance(cell, str) and is_picture_name(cell) for cell in cells):
                raise LatentSealError(f"{path}: has {len(cells)} file names for {len(texts)} messages.")
            del columns[name]
    if all(isinstance(item, dict) for item in texts):
        return [(None, item) for item in texts]
    return [(None, dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
