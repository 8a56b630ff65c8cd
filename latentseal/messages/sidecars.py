"""Find the captions in a folder that has `p1.txt` beside `p1.jpg`, and so on."""

import logging
from pathlib import Path

from latentseal.errors import LatentSealError

logger = logging.getLogger(__name__)

_SUFFIXES = (".txt", ".caption")


def find_sidecars(folder: Path) -> dict[Path, Path]:
    """The caption file of each photo that has one, in the order of the photos' paths."""
    from latentseal.images import survey_folder  # It brings in the image libraries.

    contents = survey_folder(folder)
    files = [path for path in contents.others if path.suffix.lower() in _SUFFIXES]
    by_name: dict[tuple[Path, str], list[Path]] = {}
    for path in files:
        by_name.setdefault((path.parent, path.stem), []).append(path)
    sidecars = {}
    for photo in contents.photos:
        found = [path for name in (photo.stem, photo.name) for path in by_name.get((photo.parent, name), [])]
        if len(found) > 1:
            raise LatentSealError(
                f"{found[0]} and {found[1]} could each be the caption of {photo}; keep one."
            )
        if found:
            sidecars[photo] = found[0]
    if not sidecars:
        raise LatentSealError(
            f"{folder}: a folder in no known layout. Put each caption beside its photo, as p1.txt beside "
            "p1.jpg, or name the one file that holds all the messages."
        )
    if unused := sorted(set(files) - set(sidecars.values())):
        logger.warning(
            "%d text file(s) lie beside no photo and are not read, such as %s.", len(unused), unused[0]
        )
    return sidecars
