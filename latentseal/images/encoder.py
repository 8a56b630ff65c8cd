"""Encode a photo's pixels, with its alpha and colour profile."""

import io
import struct
from contextlib import nullcontext
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from latentseal.images.colour import to_srgb
from latentseal.images.heic import save_heic
from latentseal.images.photo import Photo
from latentseal.images.pillow_settings import roomy_buffer

Options = dict[str, Any]
"""What Pillow's `save` takes, and `mode` for a conversion before it."""

HOLD_ALPHA = ("PNG", "WEBP", "TIFF", "JPEG2000")
HOLD_PROFILE = ("PNG", "JPEG", "WEBP", "TIFF", "AVIF", "HEIF")
_PNG_UNIT = 100_000
_GIF_CLEAR_INDEX = 255


def _png_colour_chunks(info: dict[str, Any]) -> PngImagePlugin.PngInfo:
    chunks = PngImagePlugin.PngInfo()
    if "gamma" in info:
        chunks.add(b"gAMA", struct.pack(">I", round(info["gamma"] * _PNG_UNIT)))
    if points := info.get("chromaticity"):
        chunks.add(b"cHRM", b"".join(struct.pack(">I", round(point * _PNG_UNIT)) for point in points))
    if "srgb" in info:
        chunks.add(b"sRGB", bytes([info["srgb"]]))
    return chunks


def _with_palette(image: Image.Image, photo: Photo) -> Image.Image:
    # A mark is finer than a palette's steps; dithering keeps it in the local average.
    image = image.quantize(palette=image.quantize(_GIF_CLEAR_INDEX))
    if photo.alpha is not None and photo.alpha.min() == 0:
        palette = (image.getpalette() or []) + [0] * 768
        image.putpalette(palette[:768])
        image.paste(_GIF_CLEAR_INDEX, mask=Image.fromarray(np.equal(photo.alpha, 0)))
        image.info["transparency"] = _GIF_CLEAR_INDEX
    return image


def encode(photo: Photo, file_format: str, options: Options) -> bytes:
    image, stream = Image.fromarray(photo.pixels), io.BytesIO()
    options = {name: photo.info[name] for name in ("icc_profile", "dpi") if name in photo.info} | options
    if "icc_profile" in options and file_format not in HOLD_PROFILE:
        image = to_srgb(image, options.pop("icc_profile"))
    if file_format == "PNG":
        options["pnginfo"] = _png_colour_chunks(photo.info)
    if mode := options.pop("mode", None):
        image = image.convert(mode)
    elif file_format == "GIF":
        image = _with_palette(image, photo)
    elif photo.alpha is not None and file_format in HOLD_ALPHA:
        image.putalpha(Image.fromarray(photo.alpha))
    if file_format == "HEIF":
        save_heic(image, stream, options)
    else:
        with roomy_buffer(2 * photo.pixels.size) if options.get("optimize") else nullcontext():
            image.save(stream, file_format, **options)
    return stream.getvalue()
