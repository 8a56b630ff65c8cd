"""Read a text, CSV, JSON or Parquet file as a table, with all its columns and its blank rows."""

import re
from itertools import islice
from pathlib import Path

from latentseal.errors import LatentSealError
from latentseal.messages import delimited
from latentseal.messages.columns import matching_columns
from latentseal.messages.listings import NUMBERED_LINE, find_listing
from latentseal.messages.names import is_picture_name
from latentseal.messages.parquet import parquet_table
from latentseal.messages.records import json_table
from latentseal.messages.rows import IsName, Row, Table, no_columns, require_few
from latentseal.support.decoding import decode

_MOST_COLUMNS = 1000


def read_table(raw: bytes, path: Path, suffix: str, column: str | None, is_name: IsName) -> Table:
    """Read a file whole, within the limits, for pairing with photos. Its rows are a list."""
    if suffix == ".parquet":
        return parquet_table(raw, path)
    text = decode(raw, path)
    require_few(text.count("\n"), path)
    table = text_table(text, path, suffix, column, is_name, is_corpus=False)
    return table._replace(rows=list(table.rows), columns=table.columns[:_MOST_COLUMNS])


def text_table(
    text: str, path: Path, suffix: str, column: str | None, is_name: IsName, is_corpus: bool
) -> Table:
    """The messages' `column` and the photos' names help to find the table. Its rows can be read once."""
    # In a table of one column, the closing fence would pass for a message.
    if suffix not in (".txt", "") and text.startswith("```"):
        raise LatentSealError(f"{path}, line 1: a Markdown fence; delete it, and the one at the end.")
    if suffix in (".json", ".jsonl", ".ndjson"):
        return json_table(text, path, column, is_name, is_corpus)
    if suffix in (".csv", ".tsv"):
        return delimited.table_at(_find_table(text, path, column, is_name, is_corpus), path)
    if listing := find_listing(text):
        return delimited.table_at(listing, path)
    if column:
        raise no_columns(path)
    lines = enumerate(text.removesuffix("\n").split("\n"), start=1)
    rows = (Row(f"line {number}", {"1": line} if line.strip() else {}) for number, line in lines)
    return Table(rows, ["1"], has_header=False)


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


def _find_table(
    text: str, path: Path, column: str | None, is_name: IsName, is_corpus: bool
) -> delimited.Layout:
    """A table has no header if a row that names a photo comes first."""
    delimiter, header_line, header = delimited.find_header(text, path, column)
    is_header = matching_columns(header, column) and not any(map(is_picture_name, header))
    # A listing's rows may differ in width. For sealing, such a CSV file is refused.
    if is_corpus and not is_header and (listing := find_listing(text)):
        return listing
    named = _first_named_row(text, is_name)
    if named and named[0] <= header_line and (named[0] < header_line or not is_header):
        line, delimiter, cells = named
        return delimited.Layout(text, delimiter, line - 1, [], len(cells))
    if column and column.isdecimal():
        # Below a row of the same width, the column's number is a cell, such as an id, and not its name.
        line, cells = next(delimited.filled_rows(text[:100_000], delimiter), (header_line, header))
        if line < header_line and len(cells) == len(header):
            return delimited.Layout(text, delimiter, line - 1, [], len(cells))
    return delimited.layout_under(text, delimiter, header_line, header)
