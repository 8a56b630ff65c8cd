"""Find the photos in a folder tree."""

import os
from pathlib import Path

from latentseal.errors import LatentSealError

# HEIC cannot be read, but is listed so that such photos are reported, not passed over.
_SUFFIXES = {
    ".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".webp", ".tif", ".tiff", ".bmp", ".gif", ".avif", ".jp2",
    ".ppm", ".pgm", ".pbm", ".heic", ".heif",
}  # fmt: skip
_LITTER_FOLDERS = {"__MACOSX", "@eaDir"}


def _refuse(error: OSError) -> None:
    raise LatentSealError(f"{error.filename}: {error.strerror}.") from error


def find_images(folder: str | os.PathLike[str]) -> list[Path]:
    """The image files under `folder`, by suffix and sorted, without hidden ones. They are not opened."""
    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=_refuse, followlinks=True):
        if (real := Path(parent).resolve()) in visited:  # a link back into the tree
            folders.clear()
            continue
        visited.add(real)
        shown = (name for name in folders if not name.startswith(".") and name not in _LITTER_FOLDERS)
        folders[:] = sorted(shown, key=lambda name: (Path(parent, name).is_symlink(), name))
        paths = (Path(parent, name) for name in names if not name.startswith("."))
        found += (path for path in paths if path.suffix.lower() in _SUFFIXES)
    return sorted(found)
