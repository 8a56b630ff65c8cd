"""Fetch a Hugging Face repository's files with `snapshot_download`, and hold them to the catalog's pins."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from huggingface_hub import HfApi, RepoFile, get_hf_file_metadata, hf_hub_url, snapshot_download

from latentseal.assets.entries import Hub
from latentseal.assets.network import RequestError, hub_endpoint, refuse_if_offline
from latentseal.assets.pins import accepted, require_pinned
from latentseal.assets.snapshots import (
    Snapshot,
    files_in,
    remember,
    remembered_digests,
    snapshot_folders,
    usable_folder,
    wanted_files,
    whole_folder,
)
from latentseal.errors import LatentSealError
from latentseal.support.files import sha256_file

_TIMEOUT_SECONDS = 30


class _Listing(NamedTuple):
    revision: str | None
    """What to ask for. The library notes a branch's commit only if it is given the branch."""
    commit: str
    sizes: dict[str, int]
    """The bytes of each wanted file."""


def fetch_snapshot(source: Hub) -> Snapshot:
    """Only what the cache lacks is downloaded. Without the hub, a model that is there is used as it is."""
    if source.files and (folder := whole_folder(source)):
        digests = _digests(folder, wanted_files(source, files_in(folder)))
        if digests == source.files:
            return remember(source, folder, digests)
    try:
        refuse_if_offline(hub=True)
        return _download(source, _list_files(source, _TIMEOUT_SECONDS))
    except RequestError as error:
        if (spare := usable_folder(source)) and not whole_folder(source):
            digests = _digests(spare, wanted_files(source, files_in(spare)))
            _require_pins(source, digests)
            return Snapshot(spare, digests)
        if source.gated and error.status in (401, 403, 404):
            advice = f"{source.repo} is gated: accept its terms on the hub, then set HF_TOKEN"
            raise LatentSealError(f"{error}. {advice}") from error
        raise


def ask_repository_size(source: Hub, timeout: float) -> int:
    """The bytes that the cache lacks."""
    _, commit, sizes = _list_files(source, timeout)
    # Anyone may list a gated repository, so only asking for a file shows whether we are let in.
    largest = max(sizes, key=lambda name: sizes[name])
    url = hf_hub_url(
        source.repo, largest, repo_type=source.repo_type, revision=commit, endpoint=hub_endpoint()
    )
    with _asking(source, "serve"):
        get_hf_file_metadata(url, timeout=timeout, endpoint=hub_endpoint())
    here = {name for folder in snapshot_folders(source) if folder.name == commit for name in files_in(folder)}
    return sum(size for name, size in sizes.items() if name not in here)


@contextmanager
def _asking(source: Hub, verb: str) -> Iterator[None]:
    """Turn the library's errors into one that names the repository and the hub's answer."""
    try:
        yield
    except Exception as error:  # The library's HTTP client, and so its errors, change between releases.
        if isinstance(error, OSError) and error.errno:  # The disk failed, not the hub.
            raise
        response = getattr(error, "response", None) or getattr(error.__cause__, "response", None)
        status = getattr(response, "status_code", None)
        reason = f"HTTP {status}" if status else type(error).__name__
        raise RequestError(f"the hub did not {verb} {source.repo} ({reason})", status) from error


def _commit_of(source: Hub, revision: str | None, timeout: float) -> str:
    api = HfApi(endpoint=hub_endpoint())
    with _asking(source, "list"):
        return str(
            api.repo_info(source.repo, repo_type=source.repo_type, revision=revision, timeout=timeout).sha
        )


def _list_files(source: Hub, timeout: float) -> _Listing:
    cached = next(snapshot_folders(source), None)
    revision = cached.name if cached else source.revision
    try:
        commit = _commit_of(source, revision, timeout)
    except RequestError as error:
        if not ((cached or source.commit) and error.status == 404):
            raise
        # The hub no longer has that commit. Where it is pinned, the user must accept the branch's.
        revision = None if source.commit else source.revision
        commit = _commit_of(source, revision, timeout)
    require_pinned(f"the commit that the hub offers of {source.repo}", commit, source.commit)
    api = HfApi(endpoint=hub_endpoint())
    with _asking(source, "list"):
        tree = api.list_repo_tree(source.repo, repo_type=source.repo_type, revision=commit, recursive=True)
        sizes = {file.path: file.size for file in tree if isinstance(file, RepoFile)}
    names, patterns = wanted_files(source, sizes), [*source.files] or source.allow
    missing = [
        name for name in patterns if not glob.has_magic(name) and name[-1] != "/" and name not in sizes
    ]
    if missing or not names:
        raise LatentSealError(f"{source.repo} holds no {', '.join(missing or patterns)}")
    return _Listing(commit if source.commit else revision, commit, {name: sizes[name] for name in names})


def _download(source: Hub, listing: _Listing) -> Snapshot:
    def fetch(names: list[str], again: bool) -> Path:
        with _asking(source, "serve"):
            folder = snapshot_download(
                source.repo,
                repo_type=source.repo_type,
                revision=listing.revision,
                allow_patterns=[glob.escape(name) for name in names],
                endpoint=hub_endpoint(),
                force_download=again,
            )
        return Path(folder)

    names = list(listing.sizes)
    folder = fetch(names, again=False)
    digests = _digests(folder, names)
    # The library takes any file in its cache for sound.
    known = source.files or remembered_digests(source, folder)
    if damaged := [
        name for name in names if name in known and digests[name] not in (known[name], *accepted())
    ]:
        fetch(damaged, again=True)
        digests |= _digests(folder, damaged)
    _require_pins(source, digests)
    return remember(source, folder, digests)


def _digests(folder: Path, names: list[str]) -> dict[str, str]:
    return {name: sha256_file(folder / name) for name in names}


def _require_pins(source: Hub, digests: dict[str, str]) -> None:
    for name, digest in digests.items():
        require_pinned(f"the SHA-256 of {name} in {source.repo}", digest, source.files.get(name))
