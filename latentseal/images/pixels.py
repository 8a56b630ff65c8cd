"""Read any still image as upright 8-bit RGB, or refuse it in one line that names the file."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.images.colour import look_info, to_alpha, to_rgb
from latentseal.images.containers import jpeg, read_metadata, without_metadata
from latentseal.images.heic import open_heic
from latentseal.images.pillow_settings import MAX_PIXELS, strict_pillow, warn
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
from latentseal.images.tiff_tags import TURNS, upright_turn
from latentseal.protocols import Pixels

_JPEG_END = b"\xff\xd9"
_READ_AGAIN = ("JPEG", "TIFF", "WEBP", "JPEG2000", "AVIF", "HEIF")  # Pillow does not keep all that we need.


class Decoded(NamedTuple):
    pixels: Pixels
    alpha: NDArray[np.uint8] | None
    info: dict[str, Any]
    """The profile, gamma and resolution that apply to the pixels."""
    deep: bool
    """Whether the samples had more than 8 bits."""
    image: Image.Image
    data: bytes
    """The bytes that Pillow opened `image` from, if they can be had."""
    file: tuple[bytes, str] | None = None
    """The bytes and format as they came, unless the source was a PIL image or an array."""
    turn: Image.Transpose | None = None
    """What made the pixels upright, unless the decoder did that itself."""


def _decode(image: Image.Image, data: bytes, orientation: int = 0) -> Decoded:
    """An `orientation` replaces what Pillow finds."""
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
    return Decoded(np.array(colours), opacity, look_info(image), deep, image, data, turn=turn)


def _decode_file(data: bytes, file_format: str) -> Decoded:
    if file_format == "HEIF":
        return _decode(open_heic(data), data)
    try:
        return _decode(Image.open(io.BytesIO(data), formats=[file_format]), data)
    except (LatentSealError, Image.DecompressionBombError, MemoryError):
        raise
    except Exception:  # The fault may lie in the metadata alone.
        if (bare := without_metadata(data, file_format)) in (None, data):
            raise
    assert bare is not None
    metadata = read_metadata(data, file_format)
    orientation = metadata.orientation or metadata.xmp_orientation
    return _decode(Image.open(io.BytesIO(bare), formats=[file_format]), bare, orientation)


def _lacks_end(data: bytes) -> bool:
    return data.startswith(b"\xff\xd8") and not data.endswith(_JPEG_END) and jpeg.lacks_end(data)


def _decode_unended(data: bytes) -> Decoded:
    """Some phones leave out a JPEG's end marker. Given one, the decoder would make up any missing rows."""
    ended, after_junk = (_decode_file(each, "JPEG") for each in jpeg.endings(data))
    if not (jpeg.has_every_scan(data) and np.array_equal(ended.pixels, after_junk.pixels)):
        raise LatentSealError("is truncated or damaged (part of the picture is missing)")
    return ended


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
def refusing(source: ImageSource) -> Iterator[None]:
    """Turn any error into one line that names the source."""
    require_source(source)
    try:
        yield
    except LatentSealWarning:  # The caller has made warnings errors.
        raise
    except Exception as error:  # Pillow's decoders raise a dozen types on damaged files
        raise LatentSealError(f"{source_name(source)}: {_reason(error)}.") from error


def decode(source: ImageSource) -> Decoded:
    """Call this within `refusing`, which names the file in any error."""
    image = array_image(source) if isinstance(source, np.ndarray) else source
    if isinstance(image, Image.Image):
        data = bytes_behind(image) if image.format in _READ_AGAIN else b""
        file = None
    else:
        data, file_format = file = read_source(source)
    # An image that is loaded already may have been edited since.
    is_unended = bool(file or getattr(image, "tile", None)) and _lacks_end(data)
    with strict_pillow():
        if is_unended:
            decoded = _decode_unended(data)
        elif isinstance(image, Image.Image):
            if image.format == "TIFF":
                refuse_raw_tiff(data, source_name(image))
            decoded = _decode(image, data)
        else:
            decoded = _decode_file(data, file_format)
    if is_unended:
        warn(f"{source_name(source)}: The JPEG lacks its end marker, but its picture is whole.")
    return decoded._replace(file=file)


def read_pixels(source: ImageSource) -> Pixels:
    """The photo's upright RGB pixels."""
    with refusing(source):
        return decode(source).pixels
