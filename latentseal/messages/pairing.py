"""Give each photo its own text from a file: by the name in its row, or else by position."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO, NamedTuple

from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.messages.cells import as_texts
from latentseal.messages.listings import find_listing
from latentseal.messages.names import PhotoNames, tidy
from latentseal.messages.reader import read_message, require_known_suffix
from latentseal.messages.roles import as_name, choose_columns
from latentseal.messages.rows import MAX_FILE_BYTES, no_columns
from latentseal.messages.sidecars import find_sidecars
from latentseal.messages.tables import guess_suffix, read_table
from latentseal.support.decoding import decode

MAX_MESSAGE_CHARACTERS = 20_000
_PROBLEMS_SHOWN = 20


class _Entry(NamedTuple):
    where: str
    name: str
    text: str | None
    """None for a blank line, and empty for a blank cell."""


def texts_for_photos(
    path: Path,
    photos: Sequence[Path],
    folder: Path | None,
    *,
    column: str | None = None,
    file_column: str | None = None,
    in_order: bool = False,
    stream: BinaryIO | None = None,
) -> dict[Path, str]:
    """The text of every photo, or a refusal that lists what is wrong.

    `folder` is None for a photo given alone. With a `stream`, `path` is only its name in messages.
    """
    if stream is None and path.is_dir():
        if column or file_column:
            raise no_columns(path)
        return _from_sidecars(path, photos)
    raw = _read(path, stream)
    suffix = guess_suffix(raw, path, column or file_column) if stream else require_known_suffix(path)
    if suffix in (".txt", "") and (column or file_column or len(photos) == 1):
        text = decode(raw, path)
        if not find_listing(text):
            if column or file_column:
                raise no_columns(path)
            if not text.strip():
                raise LatentSealError(f"{path}: holds no message.")
            return {photos[0]: require_short(text.rstrip("\n"), path)}
    names = PhotoNames(photos, folder or photos[0].parent)
    table = read_table(
        raw, path, suffix, column, lambda cell: names.looks_like_one(cell) or bool(names.find(cell))
    )
    if not any(row.cells for row in table.rows):
        raise LatentSealError(f"{path}: holds no message.")
    text_column, name_column = choose_columns(table, names, column, file_column, in_order, path)
    entries = []
    for where, cells in table.rows:
        place = f"{path}, {where}"
        texts = [require_short(text, place) for text in as_texts(cells.get(text_column), place)]
        if name_column is None and len(texts) > 1:
            raise LatentSealError(f"{place}: holds {len(texts)} captions, and a photo takes one; keep one.")
        name = "" if name_column is None else as_name(cells.get(name_column))
        entries += [_Entry(where, name, text) for text in texts]
        if not texts:
            entries.append(_Entry(where, name, "" if cells else None))
    if name_column is None:
        return _by_position(entries, names, path, in_order)
    return _by_name([entry for entry in entries if entry.text is not None], names, path, folder is None)


def require_short(message: str, where: object) -> str:
    if len(message) > MAX_MESSAGE_CHARACTERS:
        raise LatentSealError(f"{where}: a message may have at most {MAX_MESSAGE_CHARACTERS:,} characters.")
    return message


def _from_sidecars(folder: Path, photos: Sequence[Path]) -> dict[Path, str]:
    """Give each photo the whole of the text file beside it."""
    files = {(photo.parent.resolve(), photo.name): file for photo, file in find_sidecars(folder).items()}
    texts = {}
    for photo in photos:
        if (file := files.get((photo.parent.resolve(), photo.name))) is None:
            raise LatentSealError(f"{folder}: holds no {photo.stem}.txt beside {photo}. Nothing was written.")
        texts[photo] = require_short(read_message(file).strip(), file)
    return texts


def _read(path: Path, stream: BinaryIO | None) -> bytes:
    try:
        with stream or path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise LatentSealError(f"{path}: {error.strerror}.") from error
    if len(raw) > MAX_FILE_BYTES:
        raise LatentSealError(
            f"{path}: is over {MAX_FILE_BYTES // 10**6} MB, the limit for a file of messages."
        )
    return raw


def _warn(message: str) -> None:
    warnings.warn(message, LatentSealWarning, stacklevel=3)


def _from_another_folder(entries: list[_Entry], names: PhotoNames, path: Path) -> list[_Entry]:
    """Drop the folder that every name starts with if it is not on this machine, as the photos have moved."""
    if any(names.find(entry.name) for entry in entries):
        return entries
    paths = [tidy(entry.name) for entry in entries]
    levels = zip(*(name.split("/")[:-1] for name in paths), strict=False)
    start = "/".join(level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels))
    if not start or any(os.path.lexists(base / start) for base in (Path(), path.parent, names.root.parent)):
        return entries
    moved = [
        entry._replace(name=name[len(start) :].lstrip("/"))
        for entry, name in zip(entries, paths, strict=True)
    ]
    if not any(names.find(entry.name) for entry in moved):
        return entries
    _warn(f"{path}: its folder {start!r} is not here, and is taken to be {names.root}.")
    return moved


def _by_name(entries: list[_Entry], names: PhotoNames, path: Path, alone: bool) -> dict[Path, str]:
    problems = []
    rows: dict[Path, list[_Entry]] = defaultdict(list)
    for entry in _from_another_folder(entries, names, path):
        found, shown = names.find(entry.name), repr(entry.name[:200])
        if len(found) == 1:
            rows[found[0]].append(entry)
            if not entry.text:
                problems.append(f"{path}, {entry.where}: the text for {shown} is blank.")
        elif found:
            problems.append(f"{path}, {entry.where}: {shown} could be {found[0]} or {found[1]}.")
        elif not alone:
            cause = f"no photo in {names.root} is called {shown}" if entry.name else "the file name is blank"
            problems.append(f"{path}, {entry.where}: {cause}.")
    for photo in names.photos:
        if not rows[photo]:
            problems.append(f"{path}: no row names {photo}.")
        elif len(rows[photo]) > 1:
            problems.append(f"{path}, {_places(rows[photo])}: {photo} is named more than once.")
    if problems:
        more = len(problems) - _PROBLEMS_SHOWN
        ending = (f"And {more} more. " if more > 0 else "") + "Nothing was written."
        if not any(rows.values()):
            ending += " If the rows do not name files, give --in-order."
        raise LatentSealError("\n".join([*problems[:_PROBLEMS_SHOWN], ending]))
    if unused := len(entries) - len(names.photos):
        _warn(f"{path}: {unused} row(s) for other photos were not used.")
    return {photo: str(rows[photo][0].text) for photo in names.photos}


def _places(entries: list[_Entry]) -> str:
    more = len(entries) - _PROBLEMS_SHOWN
    shown = ", ".join(entry.where for entry in entries[:_PROBLEMS_SHOWN])
    return f"{shown} and {more} more" if more > 0 else shown


def _by_position(entries: list[_Entry], names: PhotoNames, path: Path, in_order: bool) -> dict[Path, str]:
    photos = names.photos
    filled = [entry for entry in entries if entry.text]
    if not filled:
        raise LatentSealError(f"{path}: holds no message.")
    # Blank lines are only spacing if the texts add up without them, or if too few to count trail a lone text.
    spacing = len(filled) >= len(photos) or (
        len(filled) == 1 and entries[0].text and len(entries) + 1 < len(photos)
    )
    if blank := [entry for entry in entries if entry.text == "" or (entry.text is None and not spacing)]:
        raise LatentSealError(
            f"{path}, {_places(blank)}: blank, with {len(filled)} message(s) for {len(photos)} photo(s); "
            "fill or remove the blanks."
        )
    if len(filled) == 1:
        return dict.fromkeys(photos, str(filled[0].text))
    if len(filled) != len(photos):
        raise LatentSealError(
            f"{path}: holds {len(filled)} messages for {len(photos)} photo(s); give one, or one each."
        )
    if not in_order:
        _check_order(filled, names, path)
    return {photo: str(entry.text) for photo, entry in zip(photos, filled, strict=True)}


def _as_people_sort(photo: Path) -> list[str]:
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(30), part.casefold()) for part in photo.parts]


def _check_order(entries: list[_Entry], names: PhotoNames, path: Path) -> None:
    for photo, entry in zip(names.photos, entries, strict=True):
        start = re.match(r'"?(.+?\.\w{3,4})\b', str(entry.text))
        if start and (found := names.find(start[1])) and photo not in found:
            raise LatentSealError(
                f"{path}, {entry.where}: names {found[0]}, but by position goes to {photo}; "
                "use a table with a column of file names, or give --in-order."
            )
    for photo, expected in zip(names.photos, sorted(names.photos, key=_as_people_sort), strict=True):
        if photo != expected:
            _warn(
                f"{path}: names no files, so its texts go by character order, in which {photo} comes before "
                f"{expected}. If that is not meant, add a column of file names."
            )
            return
