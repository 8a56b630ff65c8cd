"""Find the photos in a folder tree."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from latentseal.errors import LatentSealError
from latentseal.images.formats import READ_SUFFIXES, UNREAD_SUFFIXES

# Recycle bins, snapshots and previews of Windows, macOS, Linux and file servers.
_SYSTEM_FOLDERS = re.compile(
    r"RECYCLE[RD]|(?i:[#@.$]recycle(\.bin|bin)?|[#~.]snapshots?|@Recently-Snapshot|@sharebin|\.Trash(es|-\d+)?"
    r"|Network Trash Folder|System Volume Information|lost\+found|__MACOSX|@eaDir|\.?@__thumb)"
)


@dataclass(frozen=True)
class FolderContents:
    photos: list[Path]
    unsupported: list[Path]
    """Pictures in formats that cannot be read."""
    others: list[Path]
    system_folders: list[Path] = field(default_factory=list)
    """Recycle bins and the like, which were not entered."""


def _refuse(error: OSError) -> None:
    raise LatentSealError(f"{error.filename}: {error.strerror}.") from error


def survey_folder(
    folder: str | os.PathLike[str], skip: Callable[[Path], bool] | None = None
) -> FolderContents:
    """The files under `folder`, by suffix and sorted, without hidden ones. They are not opened.

    `skip` says which sub-folders to leave out.
    """
    found: list[Path] = []
    contents, visited = FolderContents([], [], []), set()
    for parent, folders, names in os.walk(folder, onerror=_refuse, followlinks=True):
        if (real := Path(parent).resolve()) in visited:  # a link back into the tree
            folders.clear()
            continue
        visited.add(real)
        bins = [name for name in sorted(folders) if _SYSTEM_FOLDERS.fullmatch(name)]
        contents.system_folders.extend(Path(parent, name) for name in bins)
        shown = (name for name in folders if not name.startswith(".") and name not in bins)
        shown = (name for name in shown if not (skip and skip(Path(parent, name))))
        folders[:] = sorted(shown, key=lambda name: (Path(parent, name).is_symlink(), name))
        found += (Path(parent, name) for name in names if not name.startswith("."))
    for path in sorted(found, key=lambda path: path.parts):  # Paths themselves are slow to compare.
        if (suffix := path.suffix.lower()) in READ_SUFFIXES:
            contents.photos.append(path)
        else:
            (contents.unsupported if suffix in UNREAD_SUFFIXES else contents.others).append(path)
    return contents


def find_images(folder: str | os.PathLike[str], skip: Callable[[Path], bool] | None = None) -> list[Path]:
    """The photos that `survey_folder` finds."""
    return survey_folder(folder, skip).photos
