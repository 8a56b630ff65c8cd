"""Fetch a Hugging Face repository's files with `snapshot_download`, and hold them to the catalog's pins."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import huggingface_hub

from latentseal.assets.entries import Hub
from latentseal.assets.network import GATED, RequestError, refuse_if_offline
from latentseal.assets.pins import accepted, require_pinned
from latentseal.assets.snapshots import (
    Snapshot,
    cached_files,
    cached_folder,
    is_usable,
    record_of,
    wanted_files,
)
from latentseal.errors import LatentSealError
from latentseal.support.files import sha256_file

_TIMEOUT_SECONDS = 30


class _Listing(NamedTuple):
    revision: str | None
    """What to download. The library notes a branch's commit only if it is given the branch."""
    commit: str | None
    sizes: dict[str, int]
    """The bytes of each wanted file."""


def fetch_snapshot(source: Hub) -> Snapshot:
    """Download what the cache lacks. Without the hub, a model that is in the cache is used as it is."""
    folder = cached_folder(source)
    if folder and (record := record_of(source, folder)).intact():
        return Snapshot(folder, record.digests())
    try:
        revision, _, sizes = _list_files(source, _TIMEOUT_SECONDS)
        folder = _download(source, revision, list(sizes))
        is_complete = True
    except RequestError:
        if folder is None or not is_usable(source):
            raise
        is_complete = bool(source.files)  # Without pins, only the hub knows what files there should be.
    digests = _checked_digests(source, folder)
    if is_complete:
        with suppress(OSError):  # Our cache may be read-only.
            record_of(source, folder).write_record(folder, digests, {})
    return Snapshot(folder, digests)


def ask_repository_size(source: Hub, timeout: float) -> int:
    """Return the number of bytes that the cache lacks."""
    _, commit, sizes = _list_files(source, timeout)
    # Anyone may list a gated repository, so only asking for a file shows whether we are let in.
    largest = max(sizes, key=lambda name: sizes[name])
    url = huggingface_hub.hf_hub_url(source.repo, largest, repo_type=source.repo_type, revision=commit)
    with _asking(source, "serve"):
        huggingface_hub.get_hf_file_metadata(url, timeout=timeout)
    here = cached_files(source, cached_folder(source))
    return sum(size for name, size in sizes.items() if name not in here)


@contextmanager
def _asking(source: Hub, verb: str) -> Iterator[None]:
    """Turn the library's errors into one that names the repository and the hub's answer."""
    refuse_if_offline(hub=True)
    try:
        yield
    except Exception as error:  # The library's HTTP client, and so its errors, change between releases.
        if isinstance(error, OSError) and error.errno:  # The disk failed, not the hub.
            raise
        response = getattr(error, "response", None) or getattr(error.__cause__, "response", None)
        status = getattr(response, "status_code", None)
        reason = f"HTTP {status}" if status else type(error).__name__
        if source.gated and status in (401, 403, 404):
            reason += f"; {GATED}"
        raise RequestError(f"the hub did not {verb} {source.repo} ({reason})", status) from error


def _list_files(source: Hub, timeout: float) -> _Listing:
    api = huggingface_hub.HfApi()
    # A branch stays at the commit that was first fetched.
    revision = folder.name if (folder := cached_folder(source)) else source.revision
    with _asking(source, "list"):
        try:
            info = api.repo_info(source.repo, repo_type=source.repo_type, revision=revision, timeout=timeout)
        except huggingface_hub.errors.HfHubHTTPError as error:
            if error.response.status_code != 404 or not (folder or source.commit):
                raise
            # The hub no longer has that commit. If it is pinned, the user must accept the main branch's.
            revision = None if source.commit else source.revision
            info = api.repo_info(source.repo, repo_type=source.repo_type, revision=revision, timeout=timeout)
        tree = api.list_repo_tree(source.repo, repo_type=source.repo_type, revision=info.sha, recursive=True)
        sizes = {file.path: file.size for file in tree if isinstance(file, huggingface_hub.RepoFile)}
    require_pinned(f"the commit that the hub offers of {source.repo}", str(info.sha), source.commit)
    names, patterns = wanted_files(source, sizes), [*source.files] or source.allow
    missing = [name for name in patterns if not glob.has_magic(name) and name not in sizes]
    if missing or not names:
        raise LatentSealError(f"{source.repo} holds no {', '.join(missing or patterns)}")
    if source.commit:
        revision = info.sha
    return _Listing(revision, info.sha, {name: sizes[name] for name in names})


def _download(source: Hub, revision: str | None, names: list[str], again: bool = False) -> Path:
    with _asking(source, "serve"):
        folder = huggingface_hub.snapshot_download(
            source.repo,
            repo_type=source.repo_type,
            revision=revision,
            allow_patterns=[glob.escape(name) for name in names],
            force_download=again,
        )
    return Path(folder)


def _checked_digests(source: Hub, folder: Path) -> dict[str, str]:
    """The library takes any file in its cache for sound, so one that has changed is fetched again here."""
    digests = {name: sha256_file(folder / name) for name in cached_files(source, folder)}
    known = source.files
    if not known and (record := record_of(source, folder)).exists():
        known = record.digests()
    if damaged := [name for name in known if digests.get(name) not in (known[name], *accepted())]:
        _download(source, folder.name, damaged, again=True)
        digests |= {name: sha256_file(folder / name) for name in damaged}
    for name, pinned in source.files.items():
        require_pinned(f"the SHA-256 of {name} in {source.repo}", digests[name], pinned)
    return digests
