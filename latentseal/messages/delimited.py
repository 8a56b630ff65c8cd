"""Read CSV and TSV as spreadsheets write them: any common delimiter, a title above the header, blank rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from latentseal.errors import LatentSealError
from latentseal.messages.columns import matching_columns
from latentseal.messages.rows import Row, Table, numbered

DELIMITERS = ",;\t|"
NO_DELIMITER = "\0"
HEADER_WITHIN = 20  # rows


class Layout(NamedTuple):
    """A text, and where a table lies in it."""

    text: str
    delimiter: str
    header_line: int
    """The rows start below this line."""
    header: list[str]
    width: int
    photo_column: str | None = None


def layout_under(text: str, delimiter: str, header_line: int, header: list[str]) -> Layout:
    """The table under a header that `find_header` gave."""
    width = max((place for place, name in enumerate(header, start=1) if name.strip()), default=0)
    # A lone column needs no quotes around its commas, and nothing tells which delimiter was meant.
    return Layout(text, NO_DELIMITER if len(header) == 1 else delimiter, header_line, header, width)


def table_at(layout: Layout, path: Path) -> Table:
    """Blank rows stay, and a repeated header goes."""
    text, delimiter, header_line, header, width, photo_column = layout
    names = _distinct(header) or list(numbered(range(width)))

    def rows() -> Iterator[Row]:
        for line, row in all_rows(text, delimiter, path):
            if line <= header_line or (row == header and width > 1):
                continue
            if len(row) > width and is_filled(row[width:]):
                raise LatentSealError(
                    f"{path}, line {line}: {len(row)} fields in a table of {width}; "
                    f"separate fields with {delimiter!r}, and quote a message that holds one."
                )
            yield Row(f"line {line}", dict(zip(names, row, strict=False)) if is_filled(row) else {})

    return Table(rows() if width else [], names, bool(header), photo_column)


def _distinct(header: list[str]) -> list[str]:
    """Pad a name that is given twice, so that neither column hides the other or passes for the only one."""
    counts = Counter(header)
    firsts = {name: place for place, name in reversed(list(enumerate(header)))}
    return [
        name if counts[name] == 1 else name + (" " if place == firsts[name] else "  ")
        for place, name in enumerate(header)
    ]


def is_filled(row: list[str]) -> bool:
    return any(map(str.strip, row))


def filled_rows(text: str, delimiter: str, path: Path | None = None) -> Iterator[tuple[int, list[str]]]:
    return ((line, row) for line, row in all_rows(text, delimiter, path) if is_filled(row))


def all_rows(text: str, delimiter: str, path: Path | None = None) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number. With a `path`, bad quoting is an error."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=path is not None
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise LatentSealError(
            f"{path}, line {line}: unbalanced quotes; quote the whole message and double its own quotes."
        ) from error


def find_header(text: str, path: Path, wanted: str | None) -> tuple[str, int, list[str]]:
    """The delimiter, and the line and cells of the first row that names the column."""
    declared = re.match(r'"?sep=([^"\n ])"?\n', text)
    start = text[:100_000]
    tops = {
        mark: list(islice(filled_rows(start, mark), HEADER_WITHIN))
        for mark in (declared[1] if declared else DELIMITERS)
    }
    headers = [
        (mark, line, row)
        for mark, rows in tops.items()
        for line, row in rows
        if matching_columns(row, wanted)
    ]
    if not headers:
        # The widest first row is the likeliest header, and is what the error shows.
        firsts = [(mark, *rows[0]) for mark, rows in tops.items() if rows]
        return max(firsts, key=lambda first: len(first[2]), default=(",", 1, []))

    first = min(headers, key=lambda header: (header[1], -len(header[2])))
    if _filled(first[2]) > 1:
        return first
    # A title such as "Captions" also names the column, but a whole table then starts below it.
    for mark, line, row in sorted(headers, key=lambda header: header[1]):
        widths = {len(cells) for number, cells in tops[mark] if number > line}
        if _filled(row) > 1 and widths == {len(row)}:
            return mark, line, row
    following = next((line for line, _ in tops[first[0]] if line > first[1]), None)
    if wanted is None and any(
        line == following and len(row) == 1 for mark, line, row in headers if mark == first[0]
    ):
        raise LatentSealError(
            f"{path}: lines {first[1]} and {following} could each be the header; name the column."
        )
    return first


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)
