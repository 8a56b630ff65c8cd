"""Read any still image as upright 8-bit RGB, or refuse it in one line that names the file."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from PIL import Image, UnidentifiedImageError

from latentseal.errors import LatentSealError
from latentseal.images.colour import to_alpha, to_rgb
from latentseal.images.compression import compression_of
from latentseal.images.containers import read_metadata, without_metadata
from latentseal.images.heic import open_heic
from latentseal.images.metadata import Metadata, upright_turn
from latentseal.images.metadata.pillow import TURNS, from_image, look_info, same_tags, to_info
from latentseal.images.photo import Photo
from latentseal.images.pillow_settings import MAX_PIXELS, strict_pillow
from latentseal.images.sources import (
    NOT_AN_IMAGE,
    ImageSource,
    array_image,
    bytes_behind,
    read_source,
    refuse_raw_tiff,
    require_source,
    source_name,
)
from latentseal.protocols import Pixels


def _decode(image: Image.Image, data: bytes, orientation: int = 0) -> Photo:
    """The photo without its metadata. An `orientation` replaces what Pillow finds."""
    if image.width * image.height > MAX_PIXELS:
        raise Image.DecompressionBombError
    if 0 in image.size:
        raise LatentSealError("has no pixels")
    # A camera's JPEG may hold a preview or a gain map as further frames; it is still one photo.
    if getattr(image, "is_animated", False) and image.format != "MPO":
        raise LatentSealError("is animated or has several pages; export the one frame that you want")
    tiles = getattr(image, "tile", None)
    raw_mode = str(tiles[0][3]) if tiles else ""
    image.load()
    colours, alpha = to_rgb(image), to_alpha(image, raw_mode)
    if (turn := TURNS.get(orientation) or upright_turn(image)) is not None:
        colours, alpha = colours.transpose(turn), alpha and alpha.transpose(turn)
    opacity = None if alpha is None else np.array(alpha)
    deep = (
        image.mode[0] in "IF"
        or bool(re.search(r";16[BLN]", raw_mode))
        or image.info.get("bit_depth") in (10, 12)
    )
    compression = replace(compression_of(image, data), deep=deep)
    return Photo(np.array(colours), opacity, look_info(image), compression=compression)


def _decode_file(data: bytes, file_format: str) -> Photo:
    if file_format == "HEIF":
        return _decode(open_heic(data), data)
    try:
        return _decode(Image.open(io.BytesIO(data), formats=[file_format]), data)
    except (LatentSealError, Image.DecompressionBombError, MemoryError):
        raise
    except Exception:  # the fault may lie in the metadata alone
        if (bare := without_metadata(data, file_format)) in (None, data):
            raise
    assert bare is not None
    metadata = read_metadata(data, file_format)
    orientation = metadata.orientation or metadata.xmp_orientation
    return _decode(Image.open(io.BytesIO(bare), formats=[file_format]), bare, orientation)


def _reason(error: Exception) -> str:
    if isinstance(error, LatentSealError):
        return str(error)
    if isinstance(error, Image.DecompressionBombError):
        return f"has more than {MAX_PIXELS // 10**6} megapixels; scale it down"
    if isinstance(error, UnidentifiedImageError):
        return NOT_AN_IMAGE
    if isinstance(error, MemoryError):
        return "does not fit in memory"
    if isinstance(error, OSError) and error.filename:
        return str(error.strerror)
    return f"is truncated or damaged ({' '.join(str(error).split()) or type(error).__name__})"


@contextmanager
def _refusing(source: ImageSource) -> Iterator[None]:
    require_source(source)
    try:
        yield
    except Exception as error:  # Pillow's decoders raise a dozen types on damaged files
        raise LatentSealError(f"{source_name(source)}: {_reason(error)}.") from error


def _image_metadata(image: Image.Image, data: bytes) -> Metadata:
    """Pillow holds no whole EXIF block for a TIFF or a turned AVIF, so an unedited one's file is asked."""
    if data and image.format in ("TIFF", "AVIF"):
        stored = Image.open(io.BytesIO(data), formats=[image.format])
        same_xmp = image.format == "TIFF" or image.info.get("xmp") == stored.info.get("xmp")
        if same_xmp and same_tags(image, stored):
            return read_metadata(data, image.format)
    return from_image(image)


def _decode_image(image: Image.Image, with_metadata: bool) -> tuple[Photo, Metadata | None]:
    data = bytes_behind(image) if image.format in ("TIFF", "WEBP", "JPEG2000", "AVIF", "HEIF") else b""
    if image.format == "TIFF":
        refuse_raw_tiff(data, source_name(image))
    return _decode(image, data), _image_metadata(image, data) if with_metadata else None


def _read(source: ImageSource, with_metadata: bool) -> Photo:
    with _refusing(source):
        if isinstance(source, np.ndarray | Image.Image):
            image = array_image(source) if isinstance(source, np.ndarray) else source
            with strict_pillow():
                photo, metadata = _decode_image(image, with_metadata)
        else:
            data, file_format = read_source(source)
            with strict_pillow():
                photo = _decode_file(data, file_format)
            metadata = read_metadata(data, file_format) if with_metadata else None
        if metadata is None:
            return photo
        if photo.compression.deep:
            metadata.leave_out("the samples' further bits", "the copy has 8 bits a sample")
        metadata.set_size(photo.pixels.shape[1], photo.pixels.shape[0])
        return replace(photo, info=to_info(metadata.copy()) | photo.info, metadata=metadata)


def read_photo(source: ImageSource) -> Photo:
    """The photo with its alpha, its metadata and how it was compressed."""
    return _read(source, with_metadata=True)


def read_pixels(source: ImageSource) -> Pixels:
    """The photo's upright RGB pixels."""
    return _read(source, with_metadata=False).pixels
