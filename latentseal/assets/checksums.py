"""Tell, by its content alone, whether a user's copy is the whole official asset."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from latentseal.assets.entries import Entry, Hub, Packaged, Url, Whole
from latentseal.assets.pins import git_blob_id


class File(NamedTuple):
    path: Path
    sha256: str


class Verdict(NamedTuple):
    official: bool
    reason: str
    """How it was recognised, or else the first thing that differs."""


def recognise(item: Entry, files: dict[str, File]) -> Verdict | None:
    """`files` are the copy's, by relative name. None if nothing is known to compare them with."""
    verdicts = [
        _compare(whole, chosen) for whole in _known_forms(item) if (chosen := _files_read(whole, files))
    ]
    if not verdicts:
        return Verdict(False, "it has none of the official files") if _known_forms(item) else None
    # Where a folder holds two forms, a reader may take either.
    return min(verdicts, key=lambda verdict: verdict.official)


def _known_forms(item: Entry) -> list[Whole]:
    match source := item.source:
        case _ if isinstance(source, Packaged) and not item.convert:
            return [Whole(digests={**source.files})]
        case Url(sha256=str(digest), unzip=[]) if not item.convert:
            name = item.file or PurePosixPath(source.url).name
            return [Whole(among=[name], digests={name: digest})]
        case Url() | Hub() if source.files and not (item.convert or item.whole):
            return [Whole(among=[*source.files, "adapter*"], digests={**source.files})]
    return item.whole


def _files_read(whole: Whole, files: dict[str, File]) -> dict[str, File]:
    if len(whole.digests) == len(files) == 1:  # a lone file may have been renamed
        return dict(zip(whole.digests, files.values(), strict=True))
    for folder in whole.folders:
        inner = {name[len(folder) :]: file for name, file in files.items() if name.startswith(folder)}
        if chosen := {
            name: file
            for name, file in inner.items()
            if whole.among is None
            or name in whole.among
            or ("/" not in name and any(fnmatchcase(name, each) for each in whole.among))
        }:
            return chosen
    return {}


def _compare(whole: Whole, files: dict[str, File]) -> Verdict:
    agreed = []
    for kind, what, found, expected in _facts(whole, files):
        if found != expected:
            return Verdict(False, f"{what} is {found}, where the official one's is {expected}")
        agreed.append(kind)
    return Verdict(bool(agreed), f"by {' and '.join(dict.fromkeys(agreed))}")


def _facts(whole: Whole, files: dict[str, File]) -> Iterator[tuple[str, str, object, object]]:
    """The kind of each fact, what it is of, its value here and its official value; the cheapest first."""
    if named := whole.digests or whole.megabytes:
        yield "its files' names", "its list of files", sorted(files), sorted(named)
    if whole.count:
        yield "its number of files", "its number of files", len(files), whole.count
    if whole.total_bytes:
        total = sum(file.path.stat().st_size for file in files.values())
        yield "their exact total size", "its size in bytes", total, whole.total_bytes
    for name, size in whole.megabytes.items():
        yield (
            "their sizes in MB",
            f"the size in MB of {name}",
            round(files[name].path.stat().st_size / 1e6),
            size,
        )
    if whole.rows:
        yield "its number of rows", "its number of rows", sum(map(_rows, files.values())), whole.rows
    for name, given in whole.digests.items():
        known, file = [given] if isinstance(given, str) else given, files[name]
        found = file.sha256 if len(known[0]) == len(file.sha256) else git_blob_id(file.path)
        yield "the digest of each", f"the digest of {name}", found, found if found in known else known[0]


def _rows(file: File) -> int:
    import pyarrow
    import pyarrow.parquet

    try:
        return pyarrow.parquet.read_metadata(file.path).num_rows
    except (pyarrow.ArrowException, OSError):
        return 0
