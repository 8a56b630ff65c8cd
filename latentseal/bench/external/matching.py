"""Find each exported image among the files that came back: by name, then by content."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from latentseal.bench.external.export import Bundle
from latentseal.errors import LatentSealError
from latentseal.images import read_photo, read_pixels, survey_folder
from latentseal.images.formats import READ_SUFFIXES, UNREAD_SUFFIXES
from latentseal.protocols import Pixels

_STEMS = re.compile(r"(?=([0-9a-f]{16}))")
_COLUMNS = ["name", "method", "sample", "file", "status", "changes", "detail"]
SCORED = "scored"

_THUMBNAIL = 32
_SAME_PICTURE = 0.8
_AS_ALIKE = 0.03
_BLURS = (0.7, 1.5, 3, 6)
_MOST_PIXELS = 2**19
_LEAST_SHARE = 0.15
_LEAST_ERRORS = 8
_LEAD = 3


@dataclass
class _File:
    path: Path
    could_be: list[str] = field(default_factory=list)
    """The names of the exported images that it may be a copy of."""
    is_certain: bool = False
    changes: list[str] = field(default_factory=list)
    fault: str = ""
    """Why it cannot be read."""


class _Matcher:
    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._names = bundle, set(bundle.manifest["name"])
        self.marks_of: dict[str, list[str]] = {
            str(control): [name for name in rows["name"] if name != control]
            for control, rows in bundle.manifest.groupby("control")
        }

    def _original(self, name: str) -> Pixels:
        return read_pixels(self._bundle.original(name))

    @cached_property
    def _outlines(self) -> NDArray:
        return np.array([outline(self._original(control)) for control in self.marks_of])

    def _by_content(self, image: Pixels) -> list[str]:
        controls = [[*self.marks_of][place] for place in likest(image, self._outlines)]
        names = [name for control in controls for name in (control, *self.marks_of[control])]
        originals = [*map(self._original, names)]
        if same := [name for name, each in zip(names, originals, strict=True) if np.array_equal(each, image)]:
            return same
        if (
            1 == len(controls) < len(names)
            and (place := mark_shown(image, originals[0], originals[1:])) is not None
        ):
            return [names[1 + place]]
        return names

    def inspect(self, path: Path) -> _File:
        named = {f"{stem}.png" for stem in _STEMS.findall(path.name.lower())} & self._names
        file = _File(path, ([*named] if len(named) == 1 else []))
        try:
            photo = read_photo(path)
        except LatentSealError as error:
            # A service's NAME.json is no broken copy of NAME.png.
            is_picture = path.suffix.lower() in {*READ_SUFFIXES, *UNREAD_SUFFIXES}
            return _File(
                path, (file.could_be if is_picture else []), fault=str(error).removeprefix(f"{path}: ")
            )
        is_renamed = not file.could_be
        file.could_be = file.could_be or self._by_content(photo.pixels)
        if len(file.could_be) == 1:
            self.settle(file, file.could_be[0], is_renamed)
        return file

    def settle(self, file: _File, name: str, is_renamed: bool) -> None:
        photo, original = read_photo(file.path), self._original(name)
        changes = {
            "renamed": is_renamed,
            "resized": photo.pixels.shape != original.shape,
            "re-encoded": photo.compression.format != "PNG",
            "unchanged": np.array_equal(photo.pixels, original),
        }
        file.could_be, file.is_certain = [name], True
        file.changes = [change for change, holds in changes.items() if holds]


def _settle_controls(files: list[_File], matcher: _Matcher) -> None:
    """A file that shows no mark may have lost its own. It is the control only if nothing else is left."""
    found = {file.could_be[0] for file in files if file.is_certain and "unchanged" not in file.changes}
    unsure = defaultdict(list)
    for file in files:
        if len(file.could_be) > 1:
            unsure[tuple(name for name in file.could_be if name not in found)].append(file)
    for left, rivals in unsure.items():
        if len(left) == len(rivals) == 1 and left[0] in matcher.marks_of:
            matcher.settle(rivals[0], left[0], is_renamed=True)


def _preference(file: _File) -> tuple:
    """An original may lie beside its attacked copy. Nothing here depends on what a method reads."""
    return "unchanged" in file.changes, "renamed" in file.changes, len(file.path.name), file.path


def match_files(bundle: Bundle, returned: Path) -> pd.DataFrame:
    """A row for each exported image, and one for each further file. Only a `scored` row's `file` is read."""
    contents, matcher = survey_folder(returned), _Matcher(bundle)
    own = (bundle.private.resolve(), bundle.manifest_file.resolve())
    paths = [
        path
        for path in sorted([*contents.photos, *contents.unsupported, *contents.others])
        if not any(map(path.resolve().is_relative_to, own))
    ]
    files = [matcher.inspect(path) for path in tqdm(paths, desc="match", unit="file", disable=None)]
    _settle_controls(files, matcher)
    claims = defaultdict(list)
    for file in files:
        for name in file.could_be:
            claims[name].append(file)

    def listed(file: _File, status: str, detail: str = "") -> dict[str, str]:
        place = file.path.relative_to(returned).as_posix().encode(errors="backslashreplace").decode()
        return {"file": place, "status": status, "changes": ", ".join(file.changes), "detail": detail}

    rows, used = [], set()
    for image in bundle.manifest.to_dict("records"):
        certain = sorted((file for file in claims[image["name"]] if file.is_certain), key=_preference)
        unsure = [file for file in claims[image["name"]] if not file.is_certain]
        # An untouched original must not pass for an attacked copy that could not be read or told.
        if certain and not (unsure and "unchanged" in certain[0].changes):
            rows.append(image | listed(certain[0], SCORED))
            used.add(certain[0].path)
        elif broken := next((file for file in unsure if file.fault), None):
            rows.append(image | listed(broken, "unreadable", broken.fault))
            used.add(broken.path)
        elif unsure:
            detail = f"it may be {' or '.join(listed(file, '')['file'] for file in unsure)}"
            rows.append(image | {"status": "ambiguous", "detail": detail})
        else:
            rows.append(image | {"status": "missing"})
    for file in files:
        if file.path in used:
            continue
        if len(file.could_be) == 1:
            rows.append(listed(file, "duplicate", file.fault or f"of {file.could_be[0]}"))
        elif file.could_be:
            rows.append(listed(file, "unplaced", f"it may be any of {len(file.could_be)} exported images"))
        else:
            rows.append(listed(file, "stray", file.fault or "it looks like no exported image"))
    return pd.DataFrame([[row.get(name, "") for name in _COLUMNS] for row in rows], columns=_COLUMNS)


def outline(image: Pixels) -> NDArray:
    """A unit vector of a thumbnail's edges, which size, brightness and compression hardly change."""
    small = cv2.resize(image, (_THUMBNAIL, _THUMBNAIL), interpolation=cv2.INTER_AREA).mean(axis=2)
    edges = np.concatenate([np.diff(small, axis=axis).ravel() for axis in (0, 1)])
    return (edges / (np.linalg.norm(edges) or 1)).astype(np.float32)


def likest(image: Pixels, outlines: NDArray) -> NDArray:
    """The places of the covers that it could be a copy of: mostly one, or none."""
    likeness = outlines @ outline(image)
    return np.flatnonzero(likeness >= max(_SAME_PICTURE, likeness.max() - _AS_ALIKE))


def _at(image: Pixels, size: tuple[int, int]) -> NDArray:
    return cv2.resize(image.astype(np.float32), size, interpolation=cv2.INTER_AREA)


def mark_shown(image: Pixels, cover: Pixels, marked: Sequence[Pixels]) -> int | None:
    """The place of the one marked copy whose mark clearly shows in the image, if there is one.

    The image is fitted by least squares with all the marks at once, since they may be alike, and with the
    cover's own bands, which stand for any blur or change of contrast.
    """
    size = (min(image.shape[1], cover.shape[1]), min(image.shape[0], cover.shape[0]))
    plain = _at(cover, size)
    step = -(-size[0] * size[1] // _MOST_PIXELS)

    def flat(values: NDArray) -> NDArray:
        rows = values[::step].reshape(-1, 3)
        return (rows - rows.mean(axis=0)).ravel().astype(np.float64)

    marks = [flat(_at(each, size) - plain) for each in marked]
    bands = [flat(plain - cv2.GaussianBlur(plain, (0, 0), sigma)) for sigma in _BLURS]
    terms, change = np.array([*marks, *bands, flat(plain)]), flat(_at(image, size) - plain)
    inverse = np.linalg.pinv(terms @ terms.T, hermitian=True)
    weights = inverse @ (terms @ change)
    errors = np.sqrt(np.diag(inverse).clip(0) * np.var(change - weights @ terms))
    shares = weights[: len(marks)]
    best = int(shares.argmax())
    rival = np.delete(shares, best).max(initial=0)
    return best if shares[best] >= max(_LEAST_SHARE, _LEAST_ERRORS * errors[best], _LEAD * rival) else None
