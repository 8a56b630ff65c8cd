"""Choose an encoder's settings: the input's own, and then finer ones in case those destroy the mark."""

import io
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image

from latentseal import DEFAULT_QUALITY
from latentseal.images.compression import Compression, compression_of
from latentseal.images.encoder import Options, encode
from latentseal.images.heic import open_heic
from latentseal.images.photo import Photo
from latentseal.images.quantisation import Tables, tables_for_mark
from latentseal.protocols import Pixels

JPEG_GROWTH = 1.69
"""How many times larger a JPEG may become, to carry the mark."""

_FITTED_NOISE_DB, _LARGE_PIXELS = 0.35, 1_000_000
_TABLE_SCALES = (0.8, 0.64, 0.5, 0.36, 0.25)
_QUALITY_STEPS = (0.15, 0.3, 0.5, 0.75)  # of the way to the default
_SIZE_STEPS = (1.3, 1.7, 2.5, 4)
_PATCH_SIDE, _PATCHES_A_SIDE = 128, 6
_TRUNCATED_SHARE = 0.7
_TIFF_SCHEMES = ("raw", "tiff_lzw", "tiff_adobe_deflate", "packbits", "lzma", "zstd")
_LOSSLESS_HEIC = {"quality": -1, "subsampling": "4:4:4", "matrix_coefficients": 0}


class Setting(NamedTuple):
    options: Options
    notice: str = ""
    """What the user is told if this is the one used."""


def _finer(options: Options, how: str) -> Setting:
    return Setting(options, f"Its own compression destroys the mark, so it is saved {how}")


def _at_quality(file_format: str, quality: int, own: Compression | None = None) -> Options:
    match file_format:
        case "JPEG":
            return {"quality": quality, "subsampling": "4:4:4"}
        case "WEBP":
            # Without `exact`, WebP discards the colours, and so the mark, under transparent pixels.
            return {"quality": quality, "exact": True}
        case "AVIF" | "HEIF":
            return {"quality": quality, "subsampling": own.subsampling if own else "4:2:0"}
        case "TIFF" if own:
            mode = "RGB" if own.subsampling == "4:4:4" else "YCbCr"
            return {"compression": "jpeg", "quality": quality, "mode": mode}
    return {}


def _sample(pixels: Pixels) -> Pixels:
    """Patches from all over a large photo, on its encoder's grid, as trying qualities on it all is slow."""
    for axis in (0, 1):
        if (count := pixels.shape[axis] // _PATCH_SIDE) > _PATCHES_A_SIDE:
            patches = ((np.arange(_PATCHES_A_SIDE) + 0.5) * count / _PATCHES_A_SIDE).astype(int)
            pixels = pixels.take((patches[:, None] * _PATCH_SIDE + np.arange(_PATCH_SIDE)).ravel(), axis)
    return pixels


def _own_quality(cover: Photo, file_format: str) -> int:
    """These formats do not record a quality, so find the one at which the cover takes the bytes it took."""
    own, sample = cover.compression, Photo(_sample(cover.pixels))
    target = own.size * sample.pixels.size / cover.pixels.size

    @cache
    def size(quality: int) -> int:
        data = encode(sample, file_format, _at_quality(file_format, quality, own))
        return compression_of(
            open_heic(data) if file_format == "HEIF" else Image.open(io.BytesIO(data)), data
        ).size

    qualities = [*range(4, 86, 3), *range(86, 101)]
    above = bisect_left(qualities, target, hi=len(qualities) - 1, key=size)
    return min(qualities[max(0, above - 1) : above + 1], key=lambda quality: abs(size(quality) - target))


def _by_size(cover: Photo, file_format: str) -> Iterator[Setting]:
    own, first = cover.compression, _own_quality(cover, file_format)
    yield Setting(_at_quality(file_format, first, own))
    steps = {first + round(step * (DEFAULT_QUALITY - first)) for step in _QUALITY_STEPS}
    for quality in sorted(steps):
        if first < quality < DEFAULT_QUALITY:
            yield _finer(_at_quality(file_format, quality, own), f"at quality {quality}, not about {first}")
    yield _finer(_at_quality(file_format, DEFAULT_QUALITY, own), f"at quality {DEFAULT_QUALITY}")


def _finest_tables(cover: Photo, marked: Pixels, options: Options) -> Tables:
    """The tables that keep most of the mark without making the file too much larger."""
    own = cover.compression
    choices = tables_for_mark(own.tables, own.subsampling, _sample(cover.pixels), _sample(marked))

    def size(pixels: Pixels, tables: Sequence[Sequence[int]]) -> int:
        return len(encode(replace(cover, pixels=pixels), "JPEG", options | {"qtables": tables}))

    limit = JPEG_GROWTH * (own.size or size(cover.pixels, own.tables))
    if len(choices) == 1 or size(marked, choices[0]) <= limit:
        return choices[0]
    return choices[
        bisect_left(choices, True, 1, len(choices) - 1, key=lambda each: size(marked, each) <= limit)
    ]


def _jpeg(cover: Photo, marked: Pixels | None) -> Iterator[Setting]:
    own = cover.compression
    options = {"subsampling": own.subsampling, "progressive": own.progressive, "optimize": True}
    first = own.tables if marked is None else _finest_tables(cover, marked, options)
    yield Setting(options | {"qtables": first})
    for scale in _TABLE_SCALES:
        tables = [[max(1, round(step * scale)) for step in table] for table in first]
        yield _finer(options | {"qtables": tables}, f"at a higher quality, with steps {scale:.0%} as large")
    yield _finer(options | _at_quality("JPEG", DEFAULT_QUALITY), f"at quality {DEFAULT_QUALITY}")


def _tiff(cover: Photo, quality: int | None) -> Iterator[Setting]:
    own, deflate = cover.compression, {"compression": "tiff_adobe_deflate"}
    if own.scheme == "jpeg" and cover.alpha is None:
        yield from [Setting(_at_quality("TIFF", quality, own))] if quality else _by_size(cover, "TIFF")
        yield _finer(deflate, "losslessly")
    elif own.scheme in _TIFF_SCHEMES:
        predicts = own.predictor and own.scheme not in ("raw", "packbits")
        yield Setting(
            {"compression": own.scheme, "tiffinfo": {ExifTags.Base.Predictor: 2} if predicts else {}}
        )
    else:
        yield Setting(deflate, f"Its compression, {own.scheme}, cannot hold the result, so deflate is used")


def _is_lossless(cover: Photo) -> bool:
    """A JPEG 2000 with the reversible wavelet may still have been cut short, which only its size shows."""
    own = cover.compression
    if own.format != "JPEG2000" or not own.lossless or not own.size:
        return own.lossless
    sample = _sample(cover.pixels)
    whole = len(encode(Photo(sample), "JPEG2000", {"mct": 1})) * cover.pixels.size / sample.size
    # A nearly empty picture's size says more about headers and patch edges than about its coding.
    return own.size > _TRUNCATED_SHARE * whole or whole < cover.pixels.size / 20


def _jpeg2000(cover: Photo) -> Iterator[Setting]:
    own, lossless = cover.compression, {"mct": 1}
    if _is_lossless(cover):
        yield Setting(lossless)
        return
    raw_size = cover.pixels.size + (0 if cover.alpha is None else cover.alpha.size)
    if cover.alpha is not None and cover.alpha.min() < 255:
        yield Setting(lossless, "It is saved losslessly, to keep its transparency exact")
        return
    for step in (1, *_SIZE_STEPS):
        options = {"mct": 1, "irreversible": not own.lossless, "quality_layers": [raw_size / own.size / step]}
        yield Setting(options) if step == 1 else _finer(options, f"at {step:g} times its size")
    yield _finer(lossless, "losslessly")


def noise_reserve(cover: Photo, file_format: str, quality: int | None) -> float:
    """The decibels by which tables that are fitted to a mark make it show more.

    A large photo's mark has so few frequencies that their steps are fine enough to add little.
    """
    is_fitted = file_format == "JPEG" and quality is None and bool(cover.compression.tables)
    return _FITTED_NOISE_DB if is_fitted and cover.pixels.size < 3 * _LARGE_PIXELS else 0


def settings_for(
    cover: Photo, file_format: str, quality: int | None, marked: Pixels | None = None
) -> Iterator[Setting]:
    """The settings to try, in order, for a copy of `cover`. A JPEG's tables are fitted to `marked`."""
    own = cover.compression
    same = own.format == file_format
    if file_format == "TIFF" and same:
        yield from _tiff(cover, quality)
    elif quality is not None:
        yield Setting(_at_quality(file_format, quality))
    elif file_format == "WEBP" and _is_lossless(cover):
        yield Setting({"lossless": True, "exact": True})
    elif same and own.tables:
        yield from _jpeg(cover, marked)
    elif same and file_format == "JPEG2000":
        yield from _jpeg2000(cover)
    elif same and own.lossless and file_format == "HEIF":
        yield Setting(_LOSSLESS_HEIC)
    elif same and own.lossless and file_format == "AVIF":
        notice = "Lossless AVIF cannot be written, so it is saved at quality 100, which rounds the colours"
        yield Setting({"quality": 100, "subsampling": "4:4:4"}, notice)
    elif same and own.size:
        yield from _by_size(cover, file_format)
    else:
        yield Setting(_at_quality(file_format, DEFAULT_QUALITY))
