"""Downloads that resume after a lost connection or a killed job, and are verified before use.

COCO's train2017.zip is 18 GB, so a later run must go on where a killed one stopped. The downloaders among our
dependencies (torch.hub, torchvision and huggingface_hub) cannot do that for an ordinary address. pypdl 1.5.7
can, but it ignores the proxy variables, which a cluster may need.
"""

import hashlib
import json
import logging
import os
import re
import shutil
import time
import zipfile
import zlib
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import requests
from PIL import Image
from tqdm import tqdm
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from latentseal.assets.entries import CocoSample, Url
from latentseal.assets.network import RequestError, refuse_if_offline
from latentseal.assets.pins import accepted, require_pinned
from latentseal.errors import LatentSealError
from latentseal.support.files import sha256_file

ATTEMPTS = 4
"""Failures in a row, with no byte gained, after which a download gives up."""
PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = (10, 60)
LONGEST_WAIT_SECONDS = 300


def _asked_wait(response: requests.Response) -> float:
    try:
        return min(Retry().get_retry_after(response.raw) or 0, LONGEST_WAIT_SECONDS)
    except InvalidHeader:
        return 0


def _pause(fault: RequestError, failures: int) -> None:
    """Wait before another try: longer after each failure, and as long as the server asked."""
    if fault.wait:
        logging.getLogger(__name__).warning("%s; waiting %.0f s, as the server asks.", fault, fault.wait)
    time.sleep(max(fault.wait, PAUSE_SECONDS * failures))


def _certificates() -> str | bool:
    """requests knows only its own variables, and the hub's client only the usual one."""
    own = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
    return own or os.environ.get("SSL_CERT_FILE") or True


def ask_size(url: str, timeout: float) -> int | None:
    """The length of the file, if its server tells. No byte of the file is sent."""
    request = {"Accept-Encoding": "identity"}
    try:
        response = requests.head(
            url, headers=request, allow_redirects=True, timeout=timeout, verify=_certificates()
        )
    except requests.RequestException as error:
        raise RequestError(f"{urlsplit(url).netloc} does not answer") from error
    if response.status_code in (405, 501):  # the server knows only GET
        return None
    if not response.ok:
        raise RequestError(f"{url} answered HTTP {response.status_code}", response.status_code)
    return int(length) if (length := response.headers.get("Content-Length", "")).isdecimal() else None


def download(url: str, target: Path, scratch: Path) -> None:
    """Fetch `url` into `target`, which exists only when whole. The unfinished part is kept in `scratch`."""
    if target.exists():
        return
    refuse_if_offline()
    part = scratch / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.part"
    part.touch()
    failures, furthest = 0, part.stat().st_size
    while fault := _attempt(url, part):
        failures = 1 if part.stat().st_size > furthest else failures + 1
        furthest = max(furthest, part.stat().st_size)
        if failures == ATTEMPTS:
            raise LatentSealError(f"{fault}; another run resumes the download" if furthest else str(fault))
        _pause(fault, failures)
    target.parent.mkdir(parents=True, exist_ok=True)
    part.replace(target)


def _attempt(url: str, part: Path) -> RequestError | None:
    """Extend `part` by one request. Returns a fault that is worth another try, or None when it is whole."""
    version = part.with_suffix(".version")
    request = {"Accept-Encoding": "identity"}
    if have := part.stat().st_size:
        request["Range"] = f"bytes={have}-"
        # With If-Range, a server whose file has changed sends all of it, so two versions are never spliced.
        if version.exists() and (known := version.read_text(encoding="latin-1")):
            request["If-Range"] = known
    try:
        with requests.get(
            url, headers=request, stream=True, timeout=TIMEOUT_SECONDS, verify=_certificates()
        ) as response:
            status = response.status_code
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
            if status == 416 or (status == 206 and not (span and int(span[1]) == have)):
                part.write_bytes(b"")
                return RequestError(f"{url} would not resume")
            if status not in (200, 206):
                fault = RequestError(f"{url} answered HTTP {status}", status, _asked_wait(response))
                if fault.may_pass:
                    return fault
                raise fault
            if status == 200:
                part.write_bytes(b"")
                tag = response.headers.get("ETag", "W/")
                known = response.headers.get("Last-Modified", "") if tag.startswith("W/") else tag
                version.write_text(known, encoding="latin-1")
            size = int(span[2]) if span else int(response.headers.get("Content-Length", 0))
            _append(response, part, size, PurePosixPath(urlsplit(url).path).name)
    except requests.RequestException as error:
        return RequestError(f"{url} failed ({type(error).__name__})")
    return RequestError(f"{url} ended early") if part.stat().st_size < size else None


def _append(response: requests.Response, part: Path, size: int, name: str) -> None:
    start = part.stat().st_size
    bar = tqdm(
        desc=name, total=size or None, initial=start, unit="B", unit_scale=True, delay=3, mininterval=2
    )
    with part.open("ab") as file, bar:
        for chunk in response.iter_content(1 << 16):
            bar.update(file.write(chunk))


def fetch_url(source: Url, out: Path, scratch: Path, file: str | None) -> dict[str, str]:
    fetched = scratch / "download"
    for refused in scratch.glob(".refused.*"):
        if refused.suffix[1:] in accepted():
            refused.replace(fetched)
        else:
            refused.unlink()
    download(source.url, fetched, scratch)
    digest = sha256_file(fetched)
    with fetched.open("rb") as opened:
        start = opened.read(64)
    try:
        if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
            raise LatentSealError(f"{source.url} gave a web page, perhaps a proxy's, in place of the file")
        require_pinned(f"the SHA-256 of {source.url}", digest, source.sha256)
        # PyTorch checkpoints are zip archives too, so their CRCs are checked as well.
        if source.unzip or start.startswith(b"PK\x03\x04"):
            _unzip(fetched, source, out)
        for name, pinned in source.files.items():
            require_pinned(f"the SHA-256 of {name} in {source.url}", sha256_file(out / name), pinned)
    except LatentSealError:
        # Kept until the next try, so that accepting it costs no second download.
        fetched.replace(scratch / f".refused.{digest}")
        raise
    if not source.unzip:
        fetched.replace(out / (file or PurePosixPath(urlsplit(source.url).path).name))
    return {"download_sha256": digest}


def _unzip(fetched: Path, source: Url, out: Path) -> None:
    try:
        with zipfile.ZipFile(fetched) as archive:
            if not source.unzip and (damaged := archive.testzip()):
                raise zipfile.BadZipFile(f"bad CRC for {damaged}")
            for pattern in source.unzip:
                if not (members := [name for name in archive.namelist() if fnmatchcase(name, pattern)]):
                    raise LatentSealError(f"{source.url} holds no {pattern}")
                for name in tqdm(members, desc="unpacking", unit=" files", delay=3, mininterval=2):
                    with archive.open(name) as reader, (out / PurePosixPath(name).name).open("wb") as writer:
                        shutil.copyfileobj(reader, writer)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise LatentSealError(f"{source.url} is a damaged archive ({error})") from error


def fetch_coco_sample(source: CocoSample, annotations: Path, out: Path, scratch: Path) -> None:
    """The photos whose ids hash lowest: a fair sample, and the same one everywhere."""
    try:
        sizes = {
            photo["id"]: (photo["width"], photo["height"])
            for photo in json.loads(annotations.read_bytes())["images"]
        }
    except (ValueError, KeyError, TypeError) as error:
        raise LatentSealError(f"{annotations} is not a COCO annotation file") from error
    chosen = sorted(sizes, key=lambda photo: hashlib.sha256(str(photo).encode()).digest())[: source.count]
    for photo in tqdm(chosen, desc="COCO photos", unit=" photos", delay=3, mininterval=2):
        name = f"{photo:012d}.jpg"
        download(f"{source.url}/{name}", out / name, scratch)
        if _decoded_size(out / name) != sizes[photo]:
            (out / name).unlink()
            raise LatentSealError(f"{source.url}/{name} is not the photo that the annotations describe")


def _decoded_size(path: Path) -> tuple[int, int] | None:
    try:
        with Image.open(path) as image:
            image.load()
            return image.size
    except OSError:
        return None
