"""List the photos that serve as covers."""

import hashlib
import logging
import stat
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from tqdm import tqdm

from latentseal.assets import publishable_photos
from latentseal.bench.data.seeding import seeded_key
from latentseal.bench.data.settings import CoverSettings
from latentseal.bench.results.layout import is_written_by_us
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels, survey_folder
from latentseal.messages.reader import ARCHIVE_SUFFIXES
from latentseal.support.files import atomic_path, sha256_file
from latentseal.support.machine import job_threads
from latentseal.support.machine_faults import is_machine_fault
from latentseal.support.recorded import nearby

logger = logging.getLogger(__name__)


class _Photo(NamedTuple):
    sha256: str
    pixels_digest: bytes
    width: int
    height: int


def list_covers(settings: CoverSettings, seed: int, out: Path) -> None:
    rows = cover_rows(settings, seed)
    with atomic_path(Path(out)) as scratch:
        pq.write_table(pa.Table.from_pylist(rows), scratch)


def cover_rows(settings: CoverSettings, seed: int) -> list[dict[str, Any]]:
    """A row per distinct, readable photo, in seeded order. Photos beyond the limit are not opened."""
    candidates = sorted(_candidates(settings.sources), key=lambda found: seeded_key(seed, "cover", found[0]))
    namesakes = Counter(name for name, _ in candidates)
    publishable = set(publishable_photos().values())
    kept: dict[tuple[bytes, int], str] = {}
    rows = []
    total = min(len(candidates), settings.limit or len(candidates))
    with tqdm(total=total, desc="covers", unit=" photos", delay=3) as progress:
        for (name, path), photo in zip(
            candidates, _inspect_all([path for _, path in candidates]), strict=True
        ):
            if isinstance(photo, str):
                logger.warning("Skipped %s", photo)
            elif min(photo.width, photo.height) < settings.min_side:
                size = f"{photo.width}x{photo.height}"
                logger.warning("Skipped %s: %s has a side under %d pixels.", path, size, settings.min_side)
            elif (content := (photo.pixels_digest, photo.width)) in kept:
                logger.warning("Skipped %s: the same picture as %s.", path, kept[content])
            else:
                kept[content] = name if namesakes[name] == 1 else f"{photo.sha256[:12]}-{name}"
                rows.append(
                    {
                        "cover": kept[content],
                        "path": str(nearby(path)),
                        "sha256": photo.sha256,
                        "width": photo.width,
                        "height": photo.height,
                        "publishable": photo.sha256 in publishable,
                    }
                )
                progress.update()
                if len(rows) == settings.limit:
                    break
    if not rows:
        raise LatentSealError(f"No usable photo in {', '.join(settings.sources)}.")
    if settings.limit and len(rows) < settings.limit:
        logger.warning("Only %d usable photos, where the limit is %d.", len(rows), settings.limit)
    return rows


def source_photos(source: str) -> tuple[Path, list[Path]]:
    """The folder that a source's photos are named from, and those photos."""
    if not (root := Path(source).expanduser().absolute()).exists():
        raise LatentSealError(f"{source}: no such folder of photos.")
    if not root.is_dir():
        _refuse_packed([root])
        return root.parent, [root]
    contents = survey_folder(root, skip=is_written_by_us)
    if not contents.photos:
        _refuse_packed(contents.others)
    return root, contents.photos


def _refuse_packed(files: list[Path]) -> None:
    for path in files:
        if path.suffix.lower() in (*ARCHIVE_SUFFIXES, ".parquet", ".arrow"):
            raise LatentSealError(
                f"{path}: photos cannot be read from within a {path.suffix} file; "
                "unpack it into a folder of image files, and name that folder."
            )


def _candidates(sources: list[str]) -> Iterator[tuple[str, Path]]:
    """A photo is named by its place within its source, so that its name is the same on every machine."""
    for root, photos in map(source_photos, sources):
        for path in photos:
            try:
                str(path).encode()
            except UnicodeEncodeError:
                logger.warning("Skipped %r: its name is not UTF-8.", str(path))
            else:
                yield path.relative_to(root).as_posix(), path


def _inspect_all(paths: list[Path]) -> Iterator[_Photo | str]:
    """Decoding and hashing release the GIL, so threads use the cores that the job was given."""
    threads = job_threads()
    with ThreadPoolExecutor(threads) as pool:
        for start in range(0, len(paths), step := 8 * threads):
            yield from pool.map(_inspect, paths[start : start + step])


def _inspect(path: Path) -> _Photo | str:
    """The photo's facts, or why it cannot be read. Only a full decode finds a truncated file."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
            return f"{path}: not a regular file."
        pixels, digest = read_pixels(path), sha256_file(path)
    except LatentSealError as error:
        if is_machine_fault(error):  # With more memory, the photo would be a cover.
            raise
        return str(error)
    except OSError as error:
        return f"{path}: {error.strerror}."
    height, width = pixels.shape[:2]
    return _Photo(digest, hashlib.sha256(pixels.tobytes()).digest(), width, height)
