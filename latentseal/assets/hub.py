"""Fetch files of a Hugging Face repository, all at one commit, each checked against the hub's own hash.

huggingface_hub lists the files and signs the requests. The bytes come through our downloader,
because the library starts a file again when its job was killed.
"""

import hashlib
from pathlib import Path
from typing import Any

from huggingface_hub import HfApi, hf_hub_url
from huggingface_hub.utils import build_hf_headers, filter_repo_objects

from latentseal.assets.cache import content_files
from latentseal.assets.entries import Hub
from latentseal.assets.network import hub_endpoint, refuse_if_offline
from latentseal.assets.web import download
from latentseal.errors import LatentSealError


def fetch_repository(source: Hub, out: Path, scratch: Path) -> dict[str, str]:
    refuse_if_offline()
    try:
        commit, files = _list_files(source)
        for file in files:
            _fetch_file(source, commit, file, out, scratch)
    except LatentSealError as error:
        if source.gated:
            advice = f"{source.repo} is gated: accept its terms on the hub, then set HF_TOKEN"
            raise LatentSealError(f"{error}. {advice}") from error
        raise
    # A run that was killed at an older commit may have left files that this one does not have.
    wanted = {file.rfilename for file in files}
    for name, path in content_files(out).items():
        if name not in wanted:
            path.unlink()
    return {"revision": commit}


def _list_files(source: Hub) -> tuple[str, list[Any]]:
    try:
        info = HfApi(endpoint=hub_endpoint()).repo_info(
            source.repo, repo_type=source.repo_type, revision=source.revision, files_metadata=True, timeout=30
        )
    except Exception as error:  # The library's HTTP client, and so its errors, change between releases.
        status = getattr(getattr(error, "response", None), "status_code", None)
        reason = f"HTTP {status}" if status else type(error).__name__
        raise LatentSealError(f"the hub did not list {source.repo} ({reason})") from error
    files = list(
        filter_repo_objects(info.siblings, allow_patterns=source.allow, key=lambda file: file.rfilename)
    )
    names = {file.rfilename for file in files}
    missing = [
        name for name in source.allow if not set(name) & set("*?[") and name[-1] != "/" and name not in names
    ]
    if missing or not files:
        raise LatentSealError(f"{source.repo} holds no {', '.join(missing or source.allow)}")
    return info.sha, files


def _fetch_file(source: Hub, commit: str, file: Any, out: Path, scratch: Path) -> None:
    if not (target := out / file.rfilename).resolve().is_relative_to(out.resolve()):
        raise LatentSealError(f"{source.repo} lists a file outside its own folder")
    url = hf_hub_url(
        source.repo, file.rfilename, repo_type=source.repo_type, revision=commit, endpoint=hub_endpoint()
    )
    if not file.lfs:
        target.unlink(missing_ok=True)
    download(url, target, scratch, sha256=file.lfs.sha256 if file.lfs else None, headers=build_hf_headers())
    if not file.lfs and _git_blob_id(target.read_bytes()) != file.blob_id:
        raise LatentSealError(f"{url} does not have the hash that the hub lists")


def _git_blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0%b" % (len(content), content), usedforsecurity=False).hexdigest()
