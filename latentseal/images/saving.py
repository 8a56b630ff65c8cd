"""Find a file for a marked photo from which the mark still reads."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from latentseal.errors import LatentSealError
from latentseal.images.encoder import Options
from latentseal.images.metadata.record import DAMAGED
from latentseal.images.photo import Photo
from latentseal.images.pixels import read_pixels
from latentseal.images.settings import settings_for
from latentseal.images.tiff_tags import DAMAGE, Tags
from latentseal.images.writer import photo_file
from latentseal.protocols import Pixels

_FAILURES = (*DAMAGE, LatentSealError, OSError, RuntimeError, SyntaxError, TypeError, EOFError)


class Saved(NamedTuple):
    data: bytes
    notices: list[str]
    pixels: Pixels
    """As they decode."""


def _round_trip(photo: Photo, file_format: str, options: Options) -> Saved:
    try:
        written = photo_file(photo, file_format, options)
        return Saved(*written, read_pixels(written.data))
    except _FAILURES as error:
        if not photo.metadata.exif.entries:
            raise LatentSealError(
                f"It cannot be saved as {file_format} ({' '.join(str(error).split())})."
            ) from error
    # Encoders and decoders look into the EXIF, and may choke on a tag of the wrong type.
    (metadata := photo.metadata.copy()).exif = Tags()
    metadata.leave_out("EXIF", DAMAGED)
    return _round_trip(replace(photo, metadata=metadata), file_format, options)


def readable_file(
    cover: Photo, marked: Pixels, file_format: str, quality: int | None, reads: Callable[[Pixels], bool]
) -> Saved | None:
    """The first file, from the cover's own compression upwards, whose decoded pixels `reads` accepts."""
    for tried, setting in enumerate(settings_for(cover, file_format, quality, marked)):
        if tried == 1 and not reads(marked):
            break  # no quality can help
        saved = _round_trip(replace(cover, pixels=marked), file_format, setting.options)
        if reads(saved.pixels):
            return saved._replace(notices=[*saved.notices, setting.notice]) if setting.notice else saved
        del saved  # a large photo's pixels would otherwise last through the next try
    return None
