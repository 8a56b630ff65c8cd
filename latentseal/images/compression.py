"""Tell how a file was compressed."""

import struct
from contextlib import suppress
from dataclasses import dataclass

from PIL import ExifTags, Image, JpegImagePlugin

from latentseal.images.containers import heif, jpeg, jpeg2000, webp
from latentseal.images.tiff_tags import DAMAGE

_Tag = ExifTags.Base
_YCBCR = 6
_HEVC_PICTURE_SETTINGS = 34
_SUBSAMPLINGS = ("4:4:4", "4:2:2", "4:2:0")


@dataclass(frozen=True)
class Compression:
    format: str | None = None
    """None for pixels that came from no file."""
    lossless: bool = True
    size: int = 0
    """The bytes that the colours took, if the copy's quality depends on them."""
    subsampling: str = "4:2:0"
    tables: tuple[tuple[int, ...], ...] = ()
    progressive: bool = False
    scheme: str = "raw"
    """Pillow's name for a TIFF's compression."""
    predictor: bool = False
    deep: bool = False
    """Whether its samples had more than 8 bits."""


def _jpeg(image: JpegImagePlugin.JpegImageFile, data: bytes) -> Compression:
    tables = [tuple(image.quantization[layer[3]]) for layer in image.layer[:3]]
    if len(tables) == 3 and tables[1] == tables[2]:
        tables.pop()
    subsampling = "4:2:0"
    if len(image.layer) >= 3:
        (_, across, down, _), (_, chroma_across, chroma_down, _) = image.layer[:2]
        subsampling = _SUBSAMPLINGS[min(2, across * down // max(1, chroma_across * chroma_down) - 1)]
    progressive = bool(image.info.get("progressive"))
    size = jpeg.picture_size(data) if data else 0
    return Compression("JPEG", False, size, subsampling, tuple(tables), progressive)


def _tiff(image: Image.Image) -> Compression:
    tags, scheme = getattr(image, "tag_v2", {}), image.info.get("compression", "raw")
    return Compression(
        "TIFF",
        lossless="jpeg" not in scheme,
        size=sum(tags.get(_Tag.StripByteCounts) or tags.get(_Tag.TileByteCounts) or ()),
        subsampling="4:2:0" if tags.get(_Tag.PhotometricInterpretation) == _YCBCR else "4:4:4",
        scheme={"tiff_jpeg": "jpeg", "tiff_deflate": "tiff_adobe_deflate"}.get(scheme, scheme),
        predictor=tags.get(_Tag.Predictor, 1) != 1,
    )


def _bypasses_quantisation(settings: bytes) -> bool:
    """Read an HEVC picture parameter set as far as `transquant_bypass_enabled_flag`."""
    bits, place = "".join(f"{byte:08b}" for byte in settings[2:34].replace(b"\0\0\3", b"\0\0")), 0
    # "g" is an Exp-Golomb number, "b" a bit, and "?" a number that is there if the last bit was set.
    for field in "ggbbbbbbbgggbbb?ggbbb":
        if field == "b":
            place += 1
        elif field == "g" or bits[place - 1] == "1":
            place += 2 * (bits.index("1", place) - place) + 1
    return bits[place] == "1"


def _hevc_is_lossless(config: bytes) -> bool:
    place = 23
    for _ in range(config[22]):
        kind, count = struct.unpack_from(">BH", config, place)
        place += 3
        for _ in range(count):
            (size,) = struct.unpack_from(">H", config, place)
            if kind & 0x3F == _HEVC_PICTURE_SETTINGS:
                return _bypasses_quantisation(config[place + 2 : place + 2 + size])
            place += 2 + size
    return False


def _heif(data: bytes, file_format: str) -> Compression:
    items = heif.Items(data)
    size = sum(len(extent) for item in items.picture() for extent in items.extents[item])
    if file_format == "HEIF":
        config = items.picture_property(b"hvcC")
        halvings, lossless = min(2, 3 - (config[16] & 3)), _hevc_is_lossless(config)
    else:
        # Encoders store plain RGB, which is matrix 0, only to lose nothing.
        halvings = (items.picture_property(b"av1C")[2] & 0x0C).bit_count()
        lossless = items.picture_property(b"colr", b"nclx")[8:10] == bytes(2)
    return Compression(file_format, lossless, size, _SUBSAMPLINGS[halvings])


def compression_of(image: Image.Image, data: bytes) -> Compression:
    """The compression of an opened image, whose file's bytes are `data` if they can be had."""
    file_format = "JPEG" if image.format == "MPO" else image.format
    with suppress(*DAMAGE, TypeError):
        if isinstance(image, JpegImagePlugin.JpegImageFile):
            return _jpeg(image, data)
        if file_format == "TIFF":
            return _tiff(image)
        if file_format == "WEBP" and data:
            lossy = dict(webp.chunks(data)).get(b"VP8 ", b"")
            return Compression("WEBP", not lossy, len(lossy))
        if file_format == "JPEG2000":
            return Compression(
                "JPEG2000", jpeg2000.has_reversible_wavelet(data), len(jpeg2000.codestream(data))
            )
        if file_format in ("AVIF", "HEIF"):
            return _heif(data, file_format)
    return Compression(file_format, lossless=file_format not in ("JPEG", "WEBP", "AVIF", "HEIF"))
