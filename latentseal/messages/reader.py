"""Messages from `.txt`, `.csv`, `.tsv`, `.jsonl`, `.json` and `.parquet` files."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.columns import choose_column
from latentseal.messages.decoding import read_decoded, unfenced
from latentseal.messages.delimited import read_delimited
from latentseal.messages.records import read_json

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
    for number, row in enumerate(_rows(path, wanted), start=1):
        if (cells := tuple(as_text(cell, f"{path}, record {number}") for cell in row))[0]:
            yield cells


def _rows(path: Path, wanted: Sequence[str | None]) -> Iterable[tuple[Any, ...]]:
    if not path.exists():
        raise LatentSealError(f"{path}: no such file.")
    match require_known_suffix(path):
        case ".parquet":
            return _read_parquet(path, wanted)
        case ".csv" | ".tsv":
            return (
                read_delimited(text, path, wanted) if (text := unfenced(read_decoded(path))).strip() else []
            )
        case ".json" | ".jsonl" | ".ndjson":
            return read_json(unfenced(read_decoded(path)), path, wanted)
        case _:
            if any(wanted):
                raise LatentSealError(f"{path}: plain text has no columns, only a message a line.")
            return ((line,) for line in read_decoded(path).split("\n"))


def require_known_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) in ("", *SUFFIXES):
        return suffix
    raise LatentSealError(f"{path}: cannot read this kind of file; use one of {', '.join(SUFFIXES)}.")


def _read_parquet(path: Path, wanted: Sequence[str | None]) -> Iterator[tuple[Any, ...]]:
    import pyarrow
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            header = file.schema_arrow.names
            lone = len(header) == 1 and list(wanted) == [None]
            names = header if lone else [choose_column(header, name, path) for name in wanted]
            for batch in file.iter_batches(batch_size=4096, columns=list(dict.fromkeys(names))):
                yield from zip(*(batch[name].to_pylist() for name in names), strict=True)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise LatentSealError(f"{path}: not a readable Parquet file.") from error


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
