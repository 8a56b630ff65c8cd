"""Save a photo in the format that its file name asks for, with its alpha and metadata."""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from latentseal.errors import LatentSealError, suggest
from latentseal.images.colour import to_srgb
from latentseal.images.photo import Photo

_FORMATS = {
    ".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".jpe": "JPEG", ".jfif": "JPEG", ".webp": "WEBP",
    ".tif": "TIFF", ".tiff": "TIFF", ".avif": "AVIF", ".bmp": "BMP", ".gif": "GIF", ".jp2": "JPEG2000",
    ".ppm": "PPM",
}  # fmt: skip
_HOLD_ALPHA = ("PNG", "WEBP", "TIFF", "JPEG2000")
_HOLD_METADATA = ("PNG", "JPEG", "WEBP", "TIFF", "AVIF")
_LONGEST_SIDES = {"WEBP": 16383, "JPEG": 65500, "GIF": 65535, "AVIF": 32768}
_JPEG_SEGMENT_BYTES = 65_500
_PNG_UNIT = 100_000
_XMP_TIFF_TAG = 700
_GIF_CLEAR_INDEX = 255


def output_format(path: Path) -> str:
    """Pillow's name for the format that `path` asks for."""
    if (suffix := path.suffix.lower()) not in _FORMATS:
        kind = f"'{suffix}' files" if suffix else "a file without a suffix"
        raise LatentSealError(f"{path}: cannot write {kind}. {suggest(suffix, _FORMATS)}")
    return _FORMATS[suffix]


def require_format_fits(photo: Photo, path: Path) -> None:
    """Refuse a format that cannot hold the photo's size or its transparency."""
    file_format = output_format(path)
    if max(photo.pixels.shape) > (limit := _LONGEST_SIDES.get(file_format, math.inf)):
        raise LatentSealError(f"{path}: {file_format} holds at most {limit} pixels a side; use .png.")
    if photo.alpha is None or file_format in _HOLD_ALPHA or photo.alpha.min() == 255:
        return
    if file_format != "GIF" or ((photo.alpha > 0) & (photo.alpha < 255)).any():
        raise LatentSealError(
            f"{path}: {file_format} cannot keep this photo's transparency; use .png or .webp."
        )


def _png_chunks(info: dict[str, Any]) -> PngImagePlugin.PngInfo:
    chunks = PngImagePlugin.PngInfo()
    if "gamma" in info:
        chunks.add(b"gAMA", struct.pack(">I", round(info["gamma"] * _PNG_UNIT)))
    if points := info.get("chromaticity"):
        chunks.add(b"cHRM", b"".join(struct.pack(">I", round(point * _PNG_UNIT)) for point in points))
    if "srgb" in info:
        chunks.add(b"sRGB", bytes([info["srgb"]]))
    if "xmp" in info:
        chunks.add_itxt("XML:com.adobe.xmp", info["xmp"].decode(errors="replace"))
    return chunks


def _save_options(file_format: str, info: dict[str, Any], quality: int) -> dict[str, Any]:
    options = {name: value for name, value in info.items() if name in ("icc_profile", "exif", "xmp", "dpi")}
    match file_format:
        case "PNG":
            options["pnginfo"] = _png_chunks(info)
        case "JPEG":
            for name in ("exif", "xmp"):
                if len(options.get(name, b"")) > _JPEG_SEGMENT_BYTES:
                    del options[name]
            options |= {"quality": quality, "subsampling": "4:4:4"}
        case "WEBP" | "AVIF":
            # Without `exact`, WebP discards the colours, and so the mark, under transparent pixels.
            options |= {"quality": quality, "exact": True}
        case "TIFF":
            tags = Image.Exif()
            tags.load(options.pop("exif", b""))
            if "xmp" in info:
                tags[_XMP_TIFF_TAG] = info["xmp"]
            options["tiffinfo"] = tags
    return options


def _with_palette(image: Image.Image, photo: Photo) -> Image.Image:
    # A mark is finer than a palette's steps; dithering keeps it in the local average.
    image = image.quantize(palette=image.quantize(_GIF_CLEAR_INDEX))
    if photo.alpha is not None and photo.alpha.min() == 0:
        palette = (image.getpalette() or []) + [0] * 768
        image.putpalette(palette[:768])
        image.paste(_GIF_CLEAR_INDEX, mask=Image.fromarray(np.equal(photo.alpha, 0)))
        image.info["transparency"] = _GIF_CLEAR_INDEX
    return image


def write_photo(photo: Photo, path: Path, file_format: str, quality: int) -> None:
    """Write `photo`, which `require_format_fits` has passed. `quality` applies to JPEG, WebP and AVIF."""
    image = Image.fromarray(photo.pixels)
    if "icc_profile" in photo.info and file_format not in _HOLD_METADATA:
        image = to_srgb(image, photo.info["icc_profile"])
    if file_format == "GIF":
        image = _with_palette(image, photo)
    elif photo.alpha is not None and file_format in _HOLD_ALPHA:
        image.putalpha(Image.fromarray(photo.alpha))
    image.save(path, file_format, **_save_options(file_format, photo.info, quality))
