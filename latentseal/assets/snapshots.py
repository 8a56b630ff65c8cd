"""What huggingface_hub's cache holds of a repository. Nothing here asks a server."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from latentseal.assets.cache import Slot, content_files
from latentseal.assets.entries import Hub
from latentseal.assets.pins import accepted

_PICKLES = (".bin", ".pt", ".pth", ".ckpt")
_WEIGHTS = (".safetensors", ".gguf", *_PICKLES)
_OTHER_FRAMEWORKS = (
    *("*.h5", "*.msgpack", "*.ot", "*.tflite", "*.onnx", "*.onnx_data", "*.mlmodel"),
    *("onnx/*", "openvino/*", "coreml/*", "original/*"),
)


class Snapshot(NamedTuple):
    folder: Path
    """Named after its commit."""
    digests: dict[str, str]
    """The SHA-256 of each wanted file. The folder may hold others, which the user fetched."""


def hub_cache() -> Path:
    from huggingface_hub import constants

    return Path(constants.HF_HUB_CACHE).expanduser().resolve()


def wanted_files(source: Hub, names: Iterable[str]) -> list[str]:
    """Of a repository's files, those that the asset is made of."""
    patterns = [f"{each}*" if each.endswith("/") else each for each in source.files or source.allow]
    wanted = [name for name in names if any(fnmatch(name, pattern) for pattern in patterns)]
    return sorted(_in_one_format(wanted) if source.one_format else wanted)


def _in_one_format(names: list[str]) -> list[str]:
    """A repository often has the same weights five times over. A folder's safetensors come first."""
    visible = [name for name in names if not any(part.startswith(".") for part in name.split("/"))]
    for_torch = [name for name in visible if not any(fnmatch(name, other) for other in _OTHER_FRAMEWORKS)]
    if not any(name.endswith(_WEIGHTS) for name in for_torch):
        return visible
    safe = {PurePosixPath(name).parent for name in for_torch if name.endswith(".safetensors")}
    return [
        name
        for name in for_torch
        if not (name.endswith((*_PICKLES, ".bin.index.json")) and PurePosixPath(name).parent in safe)
    ]


def snapshot_folders(source: Hub) -> Iterator[Path]:
    """The cache's folders that may serve. A branch or a tag stands for the commit that was last fetched."""
    home = hub_cache() / f"{source.repo_type}s--{source.repo.replace('/', '--')}"
    commits = [source.commit, *accepted()] if source.commit else []
    if not commits and (ref := home / "refs" / (source.revision or "main")).is_file():
        commits = [ref.read_text().strip()]
    return filter(Path.is_dir, (home / "snapshots" / commit for commit in commits if commit))


def _record(source: Hub, folder: Path) -> Slot:
    known = repr([str(folder), source.allow, source.files, source.one_format])
    return Slot(f"hub-{hashlib.sha256(known.encode()).hexdigest()[:16]}", folder)


def remember(source: Hub, folder: Path, digests: dict[str, str]) -> Snapshot:
    """Note that these files were checked, so that they are not read again."""
    with suppress(OSError):  # our cache may be read-only
        _record(source, folder).write_record(folder, digests, {})
    return Snapshot(folder, digests)


def remembered_digests(source: Hub, folder: Path) -> dict[str, str]:
    slot = _record(source, folder)
    return slot.digests() if slot.exists() else {}


def checked_snapshot(source: Hub) -> Snapshot | None:
    """The one whose files were checked before, if they are still as they were."""
    for folder in snapshot_folders(source):
        if (slot := _record(source, folder)).intact():
            return Snapshot(folder, slot.digests())
    return None


def whole_folder(source: Hub) -> Path | None:
    """The snapshot that is known to hold every wanted file."""
    for folder in snapshot_folders(source):
        has_pinned = source.files and all((folder / name).is_file() for name in source.files)
        if has_pinned or _record(source, folder).exists():
            return folder
    return None


def usable_folder(source: Hub) -> Path | None:
    """A snapshot with weights, as another library leaves it. Only the hub knows if it is whole."""
    for folder in snapshot_folders(source):
        names = wanted_files(source, files_in(folder))
        needed = [name for name in source.files or source.allow if name.endswith((*_WEIGHTS, "config.json"))]
        needed = [name for name in needed if "*" not in name and not name.endswith("_config.json")]
        # With a pattern for its weights, only a single file of them is sure to be all.
        is_single = {"model.safetensors", "pytorch_model.bin"} & set(names) and "config.json" in names
        if set(needed) <= set(names) and (is_single or any(name.endswith(_WEIGHTS) for name in needed)):
            return folder
    return None


def files_in(folder: Path) -> list[str]:
    return [name for name, path in content_files(folder).items() if path.is_file()]
