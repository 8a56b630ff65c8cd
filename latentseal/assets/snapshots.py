"""What huggingface_hub's cache holds of a repository. Nothing here asks a server."""

import hashlib
from collections.abc import Iterable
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
    """Select the files of a repository that the asset is made of."""
    patterns = source.files or source.allow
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


def cached_folder(source: Hub) -> Path | None:
    """The repository's snapshot. A branch or a tag stands for the commit that was last fetched."""
    home = hub_cache() / f"{source.repo_type}s--{source.repo.replace('/', '--')}"
    commits = [source.commit, *accepted()] if source.commit else []
    if not commits and (ref := home / "refs" / (source.revision or "main")).is_file():
        commits = [ref.read_text().strip()]
    folders = (home / "snapshots" / commit for commit in commits if commit)
    return next(filter(Path.is_dir, folders), None)


def cached_files(source: Hub, folder: Path | None) -> list[str]:
    present = [name for name, path in content_files(folder).items() if path.is_file()] if folder else []
    return wanted_files(source, present)


def record_of(source: Hub, folder: Path) -> Slot:
    """Our note that the snapshot was whole and was checked, which saves hashing it again."""
    known = repr([str(folder), source.allow, source.files, source.one_format])
    return Slot(f"hub-{hashlib.sha256(known.encode()).hexdigest()[:16]}", folder)


def is_whole(source: Hub) -> bool:
    """Whether the snapshot is known to hold every wanted file."""
    folder = cached_folder(source)
    if source.files:
        return cached_files(source, folder) == sorted(source.files)
    return folder is not None and record_of(source, folder).exists()


def is_usable(source: Hub) -> bool:
    """Whether the snapshot will do without the hub, as a model that transformers fetched does."""
    if source.files or is_whole(source):
        return is_whole(source)
    names = set(cached_files(source, cached_folder(source)))
    if weights := {name for name in source.allow if name.endswith(_WEIGHTS) and "*" not in name}:
        return weights <= names
    # Where a pattern names the weights, only a single file of them is sure to be all.
    return "config.json" in names and not names.isdisjoint({"model.safetensors", "pytorch_model.bin"})
