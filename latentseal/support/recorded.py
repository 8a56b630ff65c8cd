"""Find a file that a row refers to, and see that it is still the one that the row was made from."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from latentseal.errors import ChangedFileError
from latentseal.support.files import sha256_file

_other_places: list[Callable[[], Iterable[Path]]] = []


def also_look_in(folders: Callable[[], Iterable[Path]]) -> None:
    """A row keeps the path at which its photo was listed. These are the folders where the photos are now."""
    _other_places[:] = [folders]


def nearby(path: Path) -> Path:
    """Make the path relative if it lies within the working folder, so that the folder can move."""
    path = Path(os.path.abspath(path))  # noqa: PTH100 (links stay as they are)
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _candidates(path: Path) -> Iterator[Path]:
    yield path
    for folder in (folder for folders in _other_places for folder in folders()):
        yield folder  # A source may be one photo.
        yield from (folder.joinpath(*path.parts[-count:]) for count in range(1, len(path.parts) + 1))


def checked_file(path: str | Path, sha256: str | None) -> Path:
    """The file with this digest. A row from before digests were kept has none, and is believed."""
    if not (sha256 and isinstance(sha256, str)):
        return Path(path)
    for candidate in _candidates(Path(path)):
        if candidate.is_file() and sha256_file(candidate) == sha256:
            return candidate
    fault = "has changed since it was recorded" if Path(path).exists() else "is missing"
    raise ChangedFileError(
        f"{path} {fault}. Put it back, or run the experiment again to use what is there now."
    )
