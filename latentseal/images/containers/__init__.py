"""Take metadata out of each format's bytes, and put it into a freshly encoded file.

Every module has `read(data, metadata)` and `write(data, metadata)`.
"""

from latentseal.images.containers import gif, heif, jpeg, jpeg2000, png, ppm, tiff, webp
from latentseal.images.metadata.record import Metadata
from latentseal.images.tiff_tags import DAMAGE

_CONTAINERS = {
    "JPEG": jpeg, "PNG": png, "WEBP": webp, "TIFF": tiff, "GIF": gif, "JPEG2000": jpeg2000, "PPM": ppm,
    "AVIF": heif, "HEIF": heif,
}  # fmt: skip


def read_metadata(data: bytes, file_format: str) -> Metadata:
    metadata = Metadata()
    if file_format in _CONTAINERS:
        with metadata.reading("some of the metadata"):
            _CONTAINERS[file_format].read(data, metadata)
    return metadata


def with_metadata(data: bytes, file_format: str, metadata: Metadata) -> bytes:
    """`data` with a record that has been fitted to its format. What is too large is noted in the record."""
    return _CONTAINERS[file_format].write(data, metadata) if file_format in _CONTAINERS else data


def without_metadata(data: bytes, file_format: str) -> bytes | None:
    """The picture alone, for the formats in which Pillow gives up on odd metadata."""
    try:
        return _CONTAINERS[file_format].bare(data) if file_format in ("JPEG", "PNG", "TIFF") else None
    except DAMAGE:
        return None
