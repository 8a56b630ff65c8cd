"""Messages from `.txt`, `.csv`, `.tsv`, `.jsonl`, `.json` and `.parquet` files, and from folders."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.cells import as_text, as_texts
from latentseal.messages.columns import choose_column
from latentseal.messages.names import is_picture_name
from latentseal.messages.parquet import stream_columns
from latentseal.messages.rows import KEY, no_columns
from latentseal.messages.sidecars import find_sidecars
from latentseal.messages.tables import text_table
from latentseal.support.decoding import read_decoded

SUFFIXES = (".txt", ".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".parquet")
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".gz", ".bz2", ".xz", ".zst", ".7z", ".rar")


def read_texts(path: str | os.PathLike[str], column: str | None = None) -> list[str]:
    """The file's messages in order, each trimmed at its ends, without the blank ones.

    A `.txt` file has one message a line, unless it lists photos with their captions. In a table, `column`
    names the field that holds them; by default it is the one called `text`, `message`, `caption` or the like.
    A folder gives the captions that lie beside its photos, as `p1.txt` does beside `p1.jpg`.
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
    """A tuple of the `wanted` columns for each message, which is in the first one and is not blank."""
    for texts, others in read_groups(path, wanted):
        for text in texts:
            yield text, *others


def read_groups(path: Path, wanted: Sequence[str | None]) -> Iterator[tuple[list[str], list[str]]]:
    """The messages of each row that has any, and the row's other `wanted` cells."""
    if not path.exists():
        raise LatentSealError(f"{path}: no such file.")
    if path.is_dir():
        if any(wanted):
            raise no_columns(path)
        yield from ((texts, []) for _, texts in read_folder(path))
        return
    suffix = require_known_suffix(path)
    rows = stream_columns(path, wanted) if suffix == ".parquet" else _wanted_cells(path, suffix, wanted)
    name = str(path)  # A corpus has millions of rows, and a path is slow to format.
    for where, (first, *cells) in rows:
        place = f"{name}, {where}"
        others = [as_text(cell, place) for cell in cells]
        if texts := as_texts(first, place):
            yield texts, others


def _wanted_cells(path: Path, suffix: str, wanted: Sequence[str | None]) -> Iterator[tuple[str, list[Any]]]:
    """Where each row that is not blank is, and its `wanted` cells."""
    table = text_table(read_decoded(path), path, suffix, wanted[0], is_picture_name, is_corpus=True)
    if not (others := [name for name in table.columns if name != table.photo_column]):
        return
    if not table.has_header and len(others) == 1 and wanted[0] not in table.columns:
        wanted = [others[0], *wanted[1:]]
    names = [choose_column(table.columns, name, path) for name in wanted]
    for where, cells in table.rows:
        if cells.keys() <= {KEY}:
            continue
        if missing := [name for name in names if name not in cells]:
            raise LatentSealError(
                f"{path}, {where}: no column '{missing[0]}'; give every row all its fields."
            )
        yield where, [cells[name] for name in names]


def read_folder(folder: Path) -> Iterator[tuple[str, list[str]]]:
    """Each photo's name within the folder, and the captions in the text file beside it, one a line."""
    for photo, file in find_sidecars(folder).items():
        if texts := [line.strip() for line in read_decoded(file).split("\n") if line.strip()]:
            yield photo.relative_to(folder).as_posix(), texts


def require_known_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) in ("", *SUFFIXES):
        return suffix
    if suffix == ".token":  # Flickr30k's captions
        return ".txt"
    if suffix in ARCHIVE_SUFFIXES:
        raise LatentSealError(f"{path}: is an archive; unpack it, and name the file or folder of captions.")
    raise LatentSealError(f"{path}: cannot read this kind of file; use one of {', '.join(SUFFIXES)}.")
