"""The one iterator over the rows of a text, CSV, JSON or Parquet file.

A corpus may be large, so only its wanted columns are read, and a Parquet file is streamed. A file that gives
each photo its message is read with all its columns and its blank rows, within limits.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from latentseal.errors import LatentSealError
from latentseal.messages.columns import choose_column, matching_columns
from latentseal.messages.delimited import (
    Layout,
    data_rows,
    find_header,
    is_filled,
    layout_under,
    read_delimited,
)
from latentseal.messages.listings import find_listing
from latentseal.messages.records import read_json
from latentseal.support.decoding import decode, read_decoded

MAX_FILE_BYTES = 16_000_000
MAX_ROWS = 500_000
_MOST_COLUMNS = 1000


class Rows(NamedTuple):
    rows: Iterable[tuple[str, dict[str, Any]]]
    """Where each row is, and its cells. A blank line has none."""
    header: Sequence[str] = ()
    """Only a whole file has one. Without it, the columns are called 1, 2, ..."""


class WholeFile(NamedTuple):
    """A file to read whole. Photos' names may show where its table starts, so the caller finds that."""

    raw: bytes
    find_layout: Callable[[str], Layout]
    json_rows: Callable[[str], Rows]


def read_rows(path: Path, suffix: str, wanted: Sequence[str | None], whole: WholeFile | None = None) -> Rows:
    """Each row with its `wanted` cells in that order, or with all the cells of a `whole` file."""
    if suffix == ".parquet":
        if whole:
            return _whole_parquet(whole.raw, path)
        return _records(_streamed_parquet(path, wanted), len(wanted))
    text = decode(whole.raw, path) if whole else read_decoded(path)
    if whole:
        require_few(text.count("\n"), path)
    # In a table of one column, the closing fence would pass for a message.
    if suffix not in (".txt", "") and text.startswith("```"):
        raise LatentSealError(f"{path}, line 1: a Markdown fence; delete it, and the one at the end.")
    if suffix in (".csv", ".tsv"):
        if whole:
            return _whole_delimited(text, path, whole.find_layout(text))
        layout = layout_under(*find_header(text, path, wanted[0]))
        if not matching_columns(layout.header, wanted[0]) and (listing := find_listing(text)):
            text, layout = listing.text, listing.layout
        return _records(read_delimited(text, layout, path, wanted) if text.strip() else [], len(wanted))
    if suffix in (".json", ".jsonl", ".ndjson"):
        return whole.json_rows(text) if whole else _records(read_json(text, path, wanted), len(wanted))
    if listing := find_listing(text):
        if whole:
            return _whole_delimited(listing.text, path, listing.layout)
        return _records(read_delimited(listing.text, listing.layout, path, wanted), len(wanted))
    if any(wanted):
        raise no_columns(path)
    lines = enumerate(text.removesuffix("\n").split("\n"), start=1)
    return Rows((f"line {number}", {"1": line} if line.strip() else {}) for number, line in lines)


def no_columns(path: Path) -> LatentSealError:
    return LatentSealError(f"{path}: plain text has no columns, only a message a line.")


def require_few(rows: int, path: Path) -> None:
    if rows > MAX_ROWS:
        raise LatentSealError(f"{path}: has more than {MAX_ROWS:,} rows, the limit for a file of messages.")


def numbered(cells: Iterable[Any]) -> dict[str, Any]:
    return {str(place): cell for place, cell in enumerate(cells, start=1)}


def _records(records: Iterable[Sequence[Any]], width: int) -> Rows:
    names = list(numbered(range(width)))
    rows = enumerate(records, start=1)
    return Rows((f"record {number}", dict(zip(names, cells, strict=True))) for number, cells in rows)


def _whole_delimited(text: str, path: Path, layout: Layout) -> Rows:
    if not layout.width:
        return Rows([])
    header = layout.header
    # Two columns of one name must not hide each other.
    names = [name + " " * header[:place].count(name) for place, name in enumerate(header[:_MOST_COLUMNS])]

    def by_name(cells: list[str]) -> dict[str, Any]:
        return dict(zip(names, cells, strict=False)) if header else numbered(cells[: layout.width])

    rows = data_rows(text, layout, path)
    return Rows(((f"line {line}", by_name(row) if is_filled(row) else {}) for line, row in rows), names)


@contextmanager
def _open_parquet(source: Path | bytes, path: Path) -> Iterator[Any]:
    import pyarrow  # It is slow to import, and most files do not need it.
    import pyarrow.parquet

    try:
        readable = pyarrow.BufferReader(source) if isinstance(source, bytes) else source
        with pyarrow.parquet.ParquetFile(readable) as file:
            yield file
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise LatentSealError(f"{path}: not a readable Parquet file.") from error


def _streamed_parquet(path: Path, wanted: Sequence[str | None]) -> Iterator[tuple[Any, ...]]:
    with _open_parquet(path, path) as file:
        header = file.schema_arrow.names
        lone = len(header) == 1 and list(wanted) == [None]
        names = header if lone else [choose_column(header, name, path) for name in wanted]
        for batch in file.iter_batches(batch_size=4096, columns=list(dict.fromkeys(names))):
            yield from zip(*(batch[name].to_pylist() for name in names), strict=True)


def _whole_parquet(raw: bytes, path: Path) -> Rows:
    with _open_parquet(raw, path) as file:
        require_few(file.metadata.num_rows, path)
        too_large = LatentSealError(f"{path}: unpacks to more than the limit for a file of messages.")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > 4 * MAX_FILE_BYTES:
            raise too_large
        items, size = [], 0
        for batch in file.iter_batches(batch_size=64):
            if (size := size + batch.nbytes) > 4 * MAX_FILE_BYTES:
                raise too_large
            items += batch.to_pylist()
        rows = ((f"record {number}", item) for number, item in enumerate(items, start=1))
        return Rows(rows, file.schema_arrow.names)
