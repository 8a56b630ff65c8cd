"""Turn whatever a caller hands over into a PIL image, or a file's bytes and format."""

import io
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from latentseal.errors import LatentSealError
from latentseal.images import tiff_tags
from latentseal.images.formats import RAW_SUFFIXES, UNREAD_SUFFIXES

ImageSource = (
    str | os.PathLike[str] | Image.Image | bytes | bytearray | memoryview | IO[bytes] | NDArray[np.uint8]
)

UNNAMED = "The image"
NOT_AN_IMAGE = "is not an image, or is damaged (JPEG, PNG, WebP, TIFF, BMP, GIF, AVIF and HEIC can be read)"
_RAW = "is a camera raw file, which cannot be read; export it as JPEG, TIFF or PNG"
_PACKED = "is an archive or a Parquet file; unpack it into a folder of image files, and name that folder"
_HEAD_BYTES, _BLOCK_BYTES = 64, 2**24
# Pillow's other formats are not photos, and EPS would be handed to Ghostscript.
_SIGNATURES = {
    "raw": rb"II\*\0.{4}CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|.{4}ftypcrx |II.{4}HEAPCCDR|FOVb|\0MRM",
    "packed": rb"PK\x03\x04|PAR1|\x1f\x8b|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG",
    "WEBP": rb"RIFF.{4}WEBP",
    "TIFF": rb"II[*+]\0|MM\0[*+]|MM\*\0|II\0\*",
    "BMP": rb"BM",
    "GIF": rb"GIF8",
    "PPM": rb"P[0-6fy]",
    "JPEG2000": rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ",
    "AVIF": rb".{4}ftyp(?:.{4})*avi[fs]",
    "HEIF": rb".{4}ftyp(?:he[iv][cxms]|mif1|msf1)",
}
_SUBFILE_TYPE, _PHOTOMETRIC, _SUB_IFDS, _DNG_VERSION = 254, 262, 330, 50706
_SENSOR_DATA = {32803, 34892}


def source_name(source: object) -> str:
    """What to call an image or a file object in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    name = getattr(source, "filename", None) or getattr(source, "name", None)
    return os.fsdecode(name) if name and isinstance(name, str | bytes | os.PathLike) else UNNAMED


def require_source(source: object) -> None:
    kinds = str | os.PathLike | Image.Image | bytes | bytearray | memoryview | np.ndarray
    if not isinstance(source, kinds) and not hasattr(source, "read"):
        raise LatentSealError(
            "An image must be a path, a PIL image, bytes, a binary file or a uint8 array, "
            f"not {type(source).__name__}."
        )


def array_image(array: NDArray[Any]) -> Image.Image:
    if array.dtype != np.uint8:
        raise LatentSealError(f"is an array of {array.dtype}; it must be uint8, from 0 to 255")
    if array.ndim < 2 or array.shape[2:] not in ((), (1,), (2,), (3,), (4,)):
        raise LatentSealError(
            f"is an array of shape {array.shape}; it must be (height, width), or with 1 to 4 channels last"
        )
    if not array.size:
        raise LatentSealError("has no pixels")
    return Image.fromarray(np.ascontiguousarray(array[..., 0] if array.shape[2:] == (1,) else array))


def _format_of(head: bytes, suffix: str) -> str:
    if not head:
        raise LatentSealError("is empty")
    found = next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)
    if found == "raw" or (found in (None, "TIFF") and suffix in RAW_SUFFIXES):
        raise LatentSealError(_RAW)
    # A tar file starts with a name, and some picture formats are archives themselves.
    if (found == "packed" and suffix not in UNREAD_SUFFIXES) or suffix == ".tar":
        raise LatentSealError(_PACKED)
    if found == "packed":
        found = None
    if found == "JPEG XL" or (found is None and suffix in UNREAD_SUFFIXES):
        raise LatentSealError(
            f"is {found or f'a {suffix} file'}, which cannot be read; export it as JPEG or PNG"
        )
    if found is None:
        raise LatentSealError(NOT_AN_IMAGE)
    return found


def refuse_raw_tiff(data: bytes, name: str) -> None:
    """Most raw files are TIFFs whose first picture is a small preview."""
    tags = tiff_tags.parse(data).tags
    is_preview = tags.numbers(_SUBFILE_TYPE) == (1,) and (0, _SUB_IFDS) in tags.entries
    is_raw = (0, _DNG_VERSION) in tags.entries or _SENSOR_DATA.intersection(tags.numbers(_PHOTOMETRIC))
    if is_preview or is_raw or data[8:11] == b"CR\2" or Path(name).suffix.lower() in RAW_SUFFIXES:
        raise LatentSealError(_RAW)


def _take(file: Any, size: int) -> bytes:
    """A pipe may give less than it is asked for."""
    parts = []
    while size > 0 and (part := file.read(size)):
        if isinstance(part, str):
            raise LatentSealError("is open as text; open it with 'rb'")
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def _read_stream(file: Any, name: str) -> tuple[bytes, str]:
    if isinstance(file, io.TextIOBase):
        raise LatentSealError("is open as text; open it with 'rb'")
    if isinstance(file, io.IOBase) and (file.closed or not file.readable()):
        raise LatentSealError("is not open for reading")
    if not (head := _take(file, _HEAD_BYTES)):
        with suppress(OSError, AttributeError):  # just written, or read once already
            file.seek(0)
            head = _take(file, _HEAD_BYTES)
    file_format = _format_of(head, Path(name).suffix.lower())
    data = b"".join([head, *iter(lambda: _take(file, _BLOCK_BYTES), b"")])
    if file_format == "TIFF":
        refuse_raw_tiff(data, name)
    return data, file_format


def read_source(source: object) -> tuple[bytes, str]:
    """The bytes and format of a path, a buffer or a file. Anything else is refused after its first bytes."""
    if isinstance(source, bytes | bytearray | memoryview):
        return _read_stream(io.BytesIO(bytes(source)), "")
    if not isinstance(source, str | os.PathLike):
        return _read_stream(source, source_name(source))
    if Path(source).is_dir():
        raise LatentSealError("is a folder, not an image")
    with Path(source).open("rb") as file:
        return _read_stream(file, source_name(source))


def bytes_behind(image: Image.Image) -> bytes:
    """The file that a PIL image was opened from, if it is still at hand."""
    with suppress(OSError, ValueError):
        if isinstance(file := getattr(image, "fp", None), io.BytesIO):
            return file.getvalue()
        if image.format and (path := Path(os.fsdecode(getattr(image, "filename", "")))).is_file():
            return path.read_bytes()
    return b""
