"""Messages from `.txt`, `.csv`, `.tsv`, `.jsonl`, `.json` and `.parquet` files."""

import os
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.decoding import read_decoded
from latentseal.messages.rows import read_rows

SUFFIXES = (".txt", ".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".parquet")


def read_texts(path: str | os.PathLike[str], column: str | None = None) -> list[str]:
    """The file's messages in order, each trimmed at its ends, without the blank ones.

    A `.txt` file has one message a line. In the others, `column` names the field that holds them;
    by default it is the one called `text`, `message`, `caption` or the like.
    """
    if not (texts := [row[0] for row in read_columns(Path(path), [column])]):
        raise LatentSealError(f"{path}: holds no message.")
    return texts


def read_message(path: str | os.PathLike[str]) -> str:
    """The whole file as one message, less the line breaks at its end."""
    if not (message := read_decoded(Path(path)).rstrip("\n")).strip():
        raise LatentSealError(f"{path}: holds no message.")
    return message


def read_columns(path: Path, wanted: Sequence[str | None]) -> Iterator[tuple[str, ...]]:
    """A tuple of the `wanted` columns for each row whose first one, the message, is not blank."""
    if not path.exists():
        raise LatentSealError(f"{path}: no such file.")
    if (suffix := require_known_suffix(path)) in (".txt", "") and any(wanted):
        raise LatentSealError(f"{path}: plain text has no columns, only a message a line.")
    name = str(path)  # A corpus has millions of rows, and a path is slow to format.
    for where, row in read_rows(path, suffix, wanted).rows:
        if row and (cells := tuple(map(as_text, row.values(), repeat(f"{name}, {where}"))))[0]:
            yield cells


def require_known_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) in ("", *SUFFIXES):
        return suffix
    raise LatentSealError(f"{path}: cannot read this kind of file; use one of {', '.join(SUFFIXES)}.")


def as_text(cell: Any, where: str) -> str:
    try:
        if isinstance(cell, bytes):
            cell = cell.decode()
        if isinstance(cell, str):
            cell.encode()  # JSON can spell half of a surrogate pair, which no tokenizer accepts.
            return cell.strip()
    except UnicodeError as error:
        raise LatentSealError(f"{where}: not valid Unicode.") from error
    if cell is None:
        return ""
    if type(cell) is int:
        return str(cell)
    raise LatentSealError(
        f"{where}: expected text, found a {'mapping' if isinstance(cell, dict) else type(cell).__name__}."
    )
