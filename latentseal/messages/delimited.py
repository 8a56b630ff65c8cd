"""Read CSV and TSV as spreadsheets write them: any common delimiter, a title above the header, blank rows."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from latentseal.errors import LatentSealError
from latentseal.messages.columns import choose_column, matching_columns

DELIMITERS = ",;\t|"
NO_DELIMITER = "\0"
HEADER_WITHIN = 20  # rows


def read_delimited(text: str, path: Path, wanted: Sequence[str | None]) -> list[tuple[str, ...]]:
    delimiter, header_line, header = find_header(text, path, wanted[0])
    places = [header.index(choose_column(header, name, path)) for name in wanted]
    if len(header) == 1:
        # A lone column needs no quotes around its commas, and nothing tells which delimiter was meant.
        delimiter = NO_DELIMITER
    width = max(index for index, name in enumerate(header) if name.strip()) + 1
    found = []
    for line, row in filled_rows(text, delimiter, path):
        if line <= header_line or (row == header and width > 1):
            continue
        if any(cell.strip() for cell in row[width:]) or len(row) <= max(places):
            raise wrong_width(path, line, len(row), width, delimiter)
        found.append(tuple(row[place] for place in places))
    return found


def wrong_width(path: Path, line: int, fields: int, width: int, delimiter: str) -> LatentSealError:
    return LatentSealError(
        f"{path}, line {line}: {fields} fields in a table of {width}; "
        f"separate fields with {delimiter!r}, and quote a message that holds one."
    )


def filled_rows(text: str, delimiter: str, path: Path | None = None) -> Iterator[tuple[int, list[str]]]:
    return ((line, row) for line, row in all_rows(text, delimiter, path) if _filled(row))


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
