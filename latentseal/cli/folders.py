"""Find a folder's photos, and say what was passed over."""

from pathlib import Path

from latentseal.cli import console
from latentseal.errors import LatentSealError


def photos_in(folder: Path, copies: Path | None = None) -> list[Path]:
    """`copies` is left out if it lies inside, as it holds the results of an earlier run."""
    from latentseal.images import survey_folder

    contents = survey_folder(folder)
    groups = [contents.photos, contents.unsupported, contents.others]
    if copies and folder.resolve() in (inner := copies.resolve()).parents:
        groups = [[path for path in group if inner not in path.resolve().parents] for group in groups]
    photos, unsupported, others = groups
    for path in unsupported:
        console.note(f"{path}: passed over, as {path.suffix} files cannot be read.")
    if unsupported or others:
        counts = {"in a picture format that cannot be read": len(unsupported), "of other kinds": len(others)}
        parts = [f"{count} file{'s' if count > 1 else ''} {kind}" for kind, count in counts.items() if count]
        console.note(f"{folder}: passed over {' and '.join(parts)}.")
    if bins := contents.system_folders:
        names = ", ".join(sorted({path.name for path in bins}))
        kind = (
            "recycle bins or other system folders" if len(bins) > 1 else "recycle bin or other system folder"
        )
        console.note(f"{folder}: passed over {len(bins)} {kind} ({names}).")
    if not photos:
        raise LatentSealError(f"{folder}: holds no images.")
    return photos
