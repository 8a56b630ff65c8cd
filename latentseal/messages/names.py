"""Find the photos that a table's cell names, however the path is spelled."""

import os
import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

_CAPTION_NUMBER = re.compile(r"(\.\w+)(?:#\w+)+$")


@cache
def _picture_suffixes() -> set[str]:
    # Here, since it brings in the image libraries, which planning a run does not need.
    from latentseal.images.formats import READ_SUFFIXES, UNREAD_SUFFIXES

    return READ_SUFFIXES | UNREAD_SUFFIXES


def without_number(cell: str) -> str:
    """Flickr8k calls the captions of `a.jpg` `a.jpg#0`, `a.jpg#1` and so on."""
    return _CAPTION_NUMBER.sub(r"\1", cell) if "#" in cell[-20:] else cell


def is_picture_name(cell: str) -> bool:
    suffix = posixpath.splitext(without_number(cell.strip()))[1].lower()
    return bool(suffix) and suffix in _picture_suffixes()


def tidy(name: object) -> str:
    """One spelling of separators and accents."""
    path = str(name).strip().removeprefix("file://").replace("\\", "/")
    return posixpath.normpath(unicodedata.normalize("NFC", path))


def _without_zeros(name: str) -> str:
    """A spreadsheet turns the name 007 into 7, or into 7.0."""
    return re.sub(r"(?<![^/])0*(\d+)(\.0)?$", r"\1", name.casefold()) if name[-1:].isdigit() else name


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name.casefold())


def _tails(path: str) -> list[str]:
    parts = path.split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


class PhotoNames:
    """The photos under `root`, by every name that they go by."""

    def __init__(self, photos: Sequence[Path], root: Path) -> None:
        self.photos, self.root = photos, root
        self._folder = tidy(root.absolute())
        self._spellings: list[Callable[[str], str]] = [str, str.casefold, _without_zeros]
        self._paths: dict[tuple[int, str], set[Path]] = defaultdict(set)
        self._tails: dict[tuple[int, str], set[Path]] = defaultdict(set)
        self.find = cache(self._find)
        self._series = {_shape(photo.stem) for photo in photos if re.search(r"\D\d", photo.stem)}
        folders = {self._folder, tidy(root.resolve())}
        for photo in photos:
            inner = tidy(photo.relative_to(root))
            for name in (inner, posixpath.splitext(inner)[0]):
                for key in self._keys(name):
                    self._paths[key].add(photo)
                for tail in {tail for folder in folders for tail in _tails(posixpath.join(folder, name))}:
                    for key in self._keys(tail):
                        self._tails[key].add(photo)

    def _keys(self, name: str) -> list[tuple[int, str]]:
        return [(rank, spell(name)) for rank, spell in enumerate(self._spellings)]

    def looks_like_one(self, cell: str) -> bool:
        """Whether it is plainly some photo's name, as `a.jpg` is, or `img7` beside img3.jpg."""
        return is_picture_name(cell) or _shape(cell.strip()) in self._series

    def _find(self, cell: str) -> list[Path]:
        """Return the photos that fit the strictest reading that any fits. Several mean an ambiguous name."""
        if not cell.strip() or len(cell) > 4096:
            return []
        name = tidy(Path(cell).expanduser() if cell.startswith("~/") else cell)
        # A path from another machine, or through `..`, counts from the folder's own name on.
        own = f"{posixpath.basename(self._folder)}/".casefold()
        foreign = re.match(r"/|\.\./|\w+:/", name) or not os.path.lexists(posixpath.dirname(name))
        inner = [tail for tail in _tails(name)[1:] if foreign and tail.casefold().startswith(own)]
        for reading in (name, *inner):
            for key in self._keys(reading):
                if found := self._paths.get(key) or self._tails.get(key):
                    return sorted(found)
        return []
