"""Find an asset: at the path given, in the data folder, in the cache, or else at its source."""

import hashlib
import logging
import os
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

from latentseal.assets import earlier, snapshots
from latentseal.assets.cache import content_files
from latentseal.assets.checksums import File, Verdict, recognise
from latentseal.assets.entries import CocoSample, Entry, Hub, LocalOnly, Part, Url, entry
from latentseal.assets.origins import Origin, hub_snapshot, origin_of
from latentseal.errors import LatentSealError
from latentseal.support.files import sha256_file

logger = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]


def locate(
    name: str, *, path: PathLike | None = None, data: PathLike | None = None, commit: str | None = None
) -> Path:
    """The asset's file or folder. `name` is one of the catalog, or `hub:OWNER/NAME[@REVISION]`.

    `path` is the user's own copy. `data` (default: LATENTSEAL_DATA) is a folder whose copies are
    preferred to any download. `commit` holds a repository that is not pinned to what a run first found.
    """
    item = entry(name)
    if path is not None:
        if not (own := Path(path).expanduser()).exists():
            raise LatentSealError(f"The asset '{name}' is not at {path}, the path given for it.")
        return _file_within(own.absolute(), item)
    if found := _in_data_folder(name, data):
        return found
    if isinstance(item.source, Part):
        if not (part := locate(item.source.of, data=data) / item.source.file).is_file():
            raise LatentSealError(f"The asset '{name}' is not in {part.parent}. {how_to_supply(name)}")
        return part
    try:
        return _fetched(origin_of(name, commit), data)
    except (LatentSealError, OSError, zipfile.BadZipFile) as error:
        reason = str(error).rstrip(".")
        raise LatentSealError(f"Cannot get the asset '{name}': {reason}. {how_to_supply(name)}") from error


def own_copy(name: str, *, path: PathLike | None = None, data: PathLike | None = None) -> Path | None:
    """The user's copy that `locate` would take, if there is one."""
    if path is not None:
        return locate(name, path=path)
    if found := _in_data_folder(name, data):
        return found
    source = entry(name).source
    if isinstance(source, Part) and (whole := _in_data_folder(source.of, data)):
        return whole / source.file
    return None


def _fetched(origin: Origin, data: PathLike | None) -> Path:
    if origin.slot.intact():  # A release cached the hub's files here too.
        return earlier.file_in(origin.slot, origin.item)
    if origin.hub:
        folder = hub_snapshot(origin.hub).folder
    elif isinstance(source := origin.item.source, CocoSample):
        folder = origin.slot.ensure(partial(_fetch_sample, source, data))
    else:
        folder = origin.slot.ensure(origin.fetch)
    return folder / (origin.item.file or "")


def _fetch_sample(source: CocoSample, data: PathLike | None, out: Path, scratch: Path) -> dict[str, str]:
    from latentseal.assets.web import fetch_coco_sample

    fetch_coco_sample(source, locate(source.of, data=data), out, scratch)
    return {}


def is_local(name: str, *, path: PathLike | None = None, data: PathLike | None = None) -> bool:
    """Whether `locate` would need no network."""
    if path is not None:
        return Path(path).expanduser().exists()
    copy = own_copy(name, data=data)
    return (copy is not None and copy.exists()) or origin_of(name).is_here()


def can_fetch(name: str) -> bool:
    return not isinstance(entry(name).source, LocalOnly)


def how_to_supply(name: str) -> str:
    place = [*entry(name).local, name][0]
    return (
        f"Put a copy at {place} in the folder that LATENTSEAL_DATA names, or give its path under the "
        "config key `assets`."
    )


def describe(name: str, path: PathLike) -> dict[str, Any]:
    """The provenance of the asset that `locate` found at `path`."""
    item, found = entry(name), Path(path).resolve()
    origin, known, facts = _cached(name, Path(path))
    paths = _readable(content_files(found)) if found.is_dir() else {Path(path).name: found}
    if origin and origin.hub:  # The snapshot may hold more, which the user fetched.
        paths = {file: place for file, place in paths.items() if file in known}
    files = {file: File(place, known.get(file) or sha256_file(place)) for file, place in paths.items()}

    fetched = earlier.fetched_as(facts)
    is_off_pin = bool(fetched) and item.pin not in (None, fetched)
    if origin and is_off_pin:
        folder = found if origin.hub and not origin.slot.exists() else origin.slot.folder
        advice = f"It is used as it is; delete {folder} to fetch the pinned one."
        logger.warning("%s was fetched as %s, but %s is pinned. %s", name, fetched, item.pin, advice)

    # The hub vouches for any commit that it serves. Nothing vouches for a download that missed its pin.
    if origin and _has_pinned_files(item, files) and (isinstance(item.source, Hub) or not is_off_pin):
        verdict = Verdict(True, "fetched from its source")
    elif compared := recognise(item, files):
        verdict = compared
        if not verdict.official:
            logger.warning("%s is used, but not as the official %s: %s.", path, name, verdict.reason)
    else:
        verdict = Verdict(False, "no digest or count of the official files is known")

    source = item.origin
    if not verdict.official:
        source = "a local copy, possibly partial"
    elif origin and isinstance(item.source, Url | Hub) and not fetched:
        source = "a third party's package, through an earlier release's cache"
    return {
        "name": name,
        "source": source,
        "official": verdict.official,
        "recognised" if verdict.official else "unrecognised": verdict.reason,
        "credit": item.credit,
        "licence": item.licence,
        "files": len(files),
        "sha256": _folder_digest(files) if found.is_dir() else files[Path(path).name].sha256,
        **facts,
        **({"pinned": item.pin} if is_off_pin else {}),
    }


def _has_pinned_files(item: Entry, files: dict[str, File]) -> bool:
    pins = item.source.files if isinstance(item.source, Hub | Url) and not item.convert else {}
    return all(files[name].sha256 == pinned for name, pinned in pins.items() if name in files)


def _folder_digest(files: dict[str, File]) -> str:
    listing = "".join(f"{file.sha256}  {name}\n" for name, file in files.items())
    return hashlib.sha256(os.fsencode(listing)).hexdigest()


def _readable(files: dict[str, Path]) -> dict[str, Path]:
    """A dead link among a copy's photos is for their reader to report."""
    return {name: path for name, path in files.items() if path.is_file() and os.access(path, os.R_OK)}


def _cached(name: str, path: Path) -> tuple[Origin | None, dict[str, str], dict[str, str]]:
    """The origin that `path` was fetched from, if any, with its files' digests and the facts of the fetch."""
    folder = (path if path.is_dir() else path.parent).resolve()
    is_snapshot = folder.parent.name == "snapshots" and folder.is_relative_to(snapshots.hub_cache())
    origin = origin_of(name, folder.name if is_snapshot else None)
    if folder.is_relative_to(origin.slot.folder.resolve()) and origin.slot.intact():
        return origin, origin.slot.digests(), origin.slot.record()["facts"]
    if is_snapshot and origin.hub and folder == snapshots.cached_folder(origin.hub):
        return origin, hub_snapshot(origin.hub).digests, {"revision": folder.name}
    return None, {}, {}


def _file_within(copy: Path, item: Entry) -> Path:
    """The asset's one file, if the user named the folder around it."""
    file = item.source.file if isinstance(item.source, Part) else item.file
    if file and (copy / file).is_file():
        return copy / file
    return copy


def _in_data_folder(name: str, data: PathLike | None) -> Path | None:
    if not (given := data or os.environ.get("LATENTSEAL_DATA")):
        return None
    if not (folder := Path(given).expanduser().absolute()).is_dir():
        raise LatentSealError(f"The data folder {given} does not exist.")
    item = entry(name)
    for place in (folder / relative for relative in [*item.local, name]):
        if place.is_file() or (place.is_dir() and _has_content(place)):
            return _file_within(place, item)
    return None


def _has_content(folder: Path) -> bool:
    with os.scandir(folder) as children:
        return any(not child.name.startswith(".") for child in children)
