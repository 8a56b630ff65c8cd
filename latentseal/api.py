"""Seal text in a photo, and read it back."""

import dataclasses
import numbers
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

import numpy as np
from PIL import Image

from latentseal import DEFAULT_METHOD, DEFAULT_PSNR, READ_BY_DEFAULT
from latentseal.cards.building import build_method
from latentseal.cards.registry import Registry, plugin_folders
from latentseal.errors import LatentSealError
from latentseal.images import ImageSource, Photo, read_photo, read_pixels
from latentseal.images.destination import Destination, Output
from latentseal.images.formats import WRITTEN_SUFFIXES
from latentseal.images.metadata.pillow import fitted_to_info
from latentseal.images.pillow_settings import warn
from latentseal.images.saving import readable_file
from latentseal.images.settings import noise_reserve
from latentseal.images.sources import UNNAMED, source_name
from latentseal.images.writer import loss_notices, require_format_fits
from latentseal.keys import expand_key
from latentseal.margin import fragility, holds, with_margin
from latentseal.method import JoinedMethod
from latentseal.protocols import Extraction, Key, Method, Pixels
from latentseal.watermark.strength import OwnStrength, match_psnr, measure_psnr

MethodName = str | os.PathLike[str]
_Result = TypeVar("_Result")

_PSNR_RANGE = (20, 60)
_STRONGER_DB = 2.5
_ROOMY_SIDE = 256


class SealedText(str):
    """The text that `embed_file` sealed. The image that `embed` returns has the same two attributes."""

    fragile: bool = False
    """Whether the mark is unlikely to survive ordinary sharing."""
    warnings: tuple[str, ...] = ()
    """The warnings about the copy, as they were given."""


@lru_cache(maxsize=len(READ_BY_DEFAULT) + 1)
def _build(name: str, surroundings: object) -> Method:
    return build_method(Registry().method(name))


def load_method(method: MethodName = DEFAULT_METHOD) -> Method:
    """The method with this name or card file, built once until its card changes."""
    if not isinstance(method, str | os.PathLike):
        raise LatentSealError(f"A method must be a name or a card's path, not {type(method).__name__}.")
    # Parsing every card on every call would take as long as reading a photo.
    cards = [Path(method), *(card for folder in plugin_folders() for card in folder.glob("*.y*ml"))]
    surroundings = tuple((card.resolve(), card.stat().st_mtime_ns) for card in cards if card.is_file())
    return _build(os.fspath(method), surroundings)


def _check_text(text: str) -> None:
    if not isinstance(text, str):
        raise LatentSealError(f"The text must be a string, not {type(text).__name__}.")
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise LatentSealError("The text is not valid Unicode; check the encoding of the terminal or file.")


def fit(text: str, *, method: MethodName = DEFAULT_METHOD) -> str:
    """As much of `text`, from its start, as the method can seal with a small margin for noise."""
    _check_text(text)
    loaded = load_method(method)
    start = loaded.fit(text)
    return with_margin(loaded.codec, start) if start and isinstance(loaded, JoinedMethod) else start


def _too_long(text: str, start: str) -> LatentSealError:
    return LatentSealError(
        f"The text is too long: the first {len(start)} of its {len(text)} characters fit ({start!r}). "
        "Shorten it, or allow the cut with --truncate (truncate=True in Python)."
    )


def sealable_text(text: str, method: MethodName, truncate: bool) -> str:
    """`text` if it fits, else its start if `truncate` allows, else a refusal that says how much fits."""
    _check_text(text)
    if not text:
        raise LatentSealError("The text is empty.")
    if not truncate and load_method(method).fit(text) == text:
        return text
    start = fit(text, method=method)
    if not start:
        raise LatentSealError(f"None of the text fits: '{method}' cannot carry {text[0]!r}.")
    if start != text and not truncate:
        raise _too_long(text, start)
    return start


def check_strength(psnr: float | None, quality: int | None = None) -> None:
    low, high = _PSNR_RANGE
    if psnr is not None and not (isinstance(psnr, numbers.Real) and low <= psnr <= high):
        raise LatentSealError(f"The PSNR must be a number from {low} to {high} dB.")
    if quality is not None and (not isinstance(quality, int) or not 1 <= quality <= 100):
        raise LatentSealError("The quality must be a whole number from 1 to 100.")


def _check_key(key: Key) -> None:
    # Refuses an empty key even for a method that would accept one.
    expand_key(key, "check", 1)


@contextmanager
def _naming(image: ImageSource) -> Iterator[None]:
    """A method's refusals do not know which file they are about."""
    try:
        yield
    except LatentSealError as error:
        if isinstance(image, Image.Image) or source_name(image) == UNNAMED:
            raise
        raise LatentSealError(f"{source_name(image)}: {error}") from error


def _cover(image: ImageSource, strip_metadata: bool, keep_location: bool) -> Photo:
    photo = read_photo(image)
    if strip_metadata:
        return photo.stripped()
    return photo if keep_location else photo.without_location()


def _reads_back(pixels: Pixels, text: str, key: Key, method: MethodName) -> bool:
    return holds(load_method(method).extract([pixels], key)[0], text)


class _Mark(NamedTuple):
    photo: Photo
    psnr: float
    notices: list[str]


def _marks(
    photo: Photo, text: str, key: Key, method: MethodName, psnr: float | None, reserve: float = 0
) -> Iterator[_Mark]:
    """The mark at `psnr`. Without one, the faintest that the channel chooses, and then stronger ones."""
    loaded, targets, notices = load_method(method), [psnr or DEFAULT_PSNR], []
    if psnr is None and getattr(getattr(loaded, "channel", loaded), "chooses_strength", False):
        (strength := OwnStrength(DEFAULT_PSNR)).reserve = reserve
        faint = np.asarray(loaded.embed([photo.pixels], [text], key, strength)[0])
        yield _Mark(dataclasses.replace(photo, pixels=faint), own := measure_psnr(photo.pixels, faint), [])
        steps = np.arange(min(own, _PSNR_RANGE[1]) - _STRONGER_DB, DEFAULT_PSNR + 1, -_STRONGER_DB)
        targets = [*map(float, steps.round(1)), DEFAULT_PSNR]
        notices = [
            "the text did not read back from an invisible mark, so it was sealed at {:g} dB, which may show"
        ]
    for target in targets:
        pixels = match_psnr(photo.pixels, loaded.embed([photo.pixels], [text], key, target)[0], target)
        yield _Mark(
            dataclasses.replace(photo, pixels=pixels), target, [each.format(target) for each in notices]
        )


def _unreadable(mark: _Mark, text: str, method: MethodName) -> LatentSealError:
    if (start := fit(text, method=method)) != text:
        return _too_long(text, start)
    height, width = mark.photo.pixels.shape[:2]
    larger = (
        f", or a photo of at least {_ROOMY_SIDE}x{_ROOMY_SIDE}" if min(height, width) < _ROOMY_SIDE else ""
    )
    return LatentSealError(
        f"The text does not read back from this {width}x{height} photo at {mark.psnr:g} dB. "
        f"Try a lower PSNR or a shorter text{larger}."
    )


def _with_warnings(result: _Result, name: str, notices: list[str], weakness: str | None) -> _Result:
    """Give the warnings, and leave them on the result for a caller who does not catch warnings."""
    messages = tuple(f"{name}: {notice}." for notice in [*notices, weakness] if notice)
    vars(result).update(fragile=weakness is not None, warnings=messages)
    for message in messages:
        warn(message, depth=2)
    return result


def embed(
    image: ImageSource,
    text: str,
    *,
    key: Key,
    method: MethodName = DEFAULT_METHOD,
    psnr: float | None = None,
    truncate: bool = False,
    strip_metadata: bool = False,
    keep_location: bool = False,
) -> Image.Image:
    """An upright RGB or RGBA copy of `image` from which `text` has been read back."""
    _check_key(key)
    check_strength(psnr)
    photo = _cover(image, strip_metadata, keep_location)
    text = sealable_text(text, method, truncate)
    with _naming(image):
        for mark in _marks(photo, text, key, method, psnr):
            if _reads_back(mark.photo.pixels, text, key, method):
                break
        else:
            raise _unreadable(mark, text, method)
        weakness = fragility(mark.photo.pixels, None, mark.psnr, text, key, load_method(method))
    notices = [*mark.notices, *loss_notices(fitted_to_info(photo.metadata))]
    return _with_warnings(mark.photo.to_image(), source_name(image), notices, weakness)


def embed_file(
    image: ImageSource,
    out: Output,
    text: str,
    *,
    key: Key,
    method: MethodName = DEFAULT_METHOD,
    psnr: float | None = None,
    truncate: bool = False,
    quality: int | None = None,
    force: bool = False,
    strip_metadata: bool = False,
    keep_location: bool = False,
    format: str | None = None,
) -> SealedText:
    """Save a sealed copy of `image` as `out`, if the saved file reads back. Returns the text sealed.

    Without a `quality`, the copy keeps the input's compression, made finer if the mark needs it.
    `format` is for a file object, which otherwise gets the input's format, or PNG.
    The GPS position is left out, unless `keep_location` is true or `out` replaces `image` itself.
    """
    _check_key(key)
    check_strength(psnr, quality)
    destination = Destination(out, format, force)
    photo = _cover(image, strip_metadata, keep_location or destination.replaces(image))
    own_format = photo.compression.format
    file_format = (
        destination.format or (own_format if own_format in WRITTEN_SUFFIXES.values() else None) or "PNG"
    )
    require_format_fits(photo, destination.name, file_format)
    text = sealable_text(text, method, truncate)
    with _naming(image):
        reads = partial(_reads_back, text=text, key=key, method=method)
        for mark in _marks(photo, text, key, method, psnr, noise_reserve(photo, file_format, quality)):
            if written := readable_file(photo, mark.photo.pixels, file_format, quality, reads):
                break
        else:
            if not reads(mark.photo.pixels):
                raise _unreadable(mark, text, method)
            raise LatentSealError(
                f"Saving as {file_format} destroys the mark, so nothing was written. "
                "Save as PNG, raise the quality or lower the PSNR."
            )
        weakness = fragility(mark.photo.pixels, written.pixels, mark.psnr, text, key, load_method(method))
    destination.write(written.data)
    name = source_name(image if source_name(image) != UNNAMED else out)
    return _with_warnings(SealedText(text), name, [*mark.notices, *written.notices], weakness)


def read_mark(image: ImageSource, key: Key, method: MethodName | None) -> tuple[MethodName, Extraction]:
    """The method that read `image`, and what it found. If none trusts its reading, the last one answers."""
    _check_key(key)
    pixels = read_pixels(image)
    if method is not None:
        loaded = load_method(method)
        with _naming(image):
            return method, loaded.extract([pixels], key)[0]
    # Finding the mark is the slow step, so all the codecs share one reading of the channel.
    soft = cast(JoinedMethod, load_method(DEFAULT_METHOD)).channel.extract([pixels])
    for name in READ_BY_DEFAULT:
        (found,) = cast(JoinedMethod, load_method(name)).codec.decode(soft, key)
        if found.trusted:
            break
    return name, found


def extract(image: ImageSource, *, key: Key, method: MethodName | None = None) -> Extraction:
    """What `image` holds under `key`. Unless `trusted` is true, `text` is a guess and may be noise.

    With no `method`, it reads the marks of both `bigram-ecc` and `latentseal-lite`.
    """
    _, found = read_mark(image, key, method)
    return found
