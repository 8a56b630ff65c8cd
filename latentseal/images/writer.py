"""Make a photo's file, with its alpha and metadata, and say what could not go in."""

import math
from collections import defaultdict
from typing import NamedTuple

from latentseal.errors import LatentSealError
from latentseal.images import heic
from latentseal.images.containers import with_metadata
from latentseal.images.encoder import HOLD_ALPHA, HOLD_PROFILE, Options, encode
from latentseal.images.formats import LONGEST_SIDES
from latentseal.images.metadata import Metadata
from latentseal.images.metadata.record import EXIF_PREFIX
from latentseal.images.metadata.room import fitted, no_room
from latentseal.images.photo import Photo

_HOLD_RESOLUTION = ("PNG", "JPEG", "TIFF", "BMP")
_SCREEN_RESOLUTIONS = (72, 96)  # what programs write when there is none
_X_RESOLUTION = (0, 282)
_SRGB_GAMMA = 1 / 2.2
_MOST_NAMES = 20


class Written(NamedTuple):
    data: bytes
    notices: list[str]
    """A sentence, without its full stop, for each kind of thing that was left out or moved."""


def require_format_fits(photo: Photo, path: str, file_format: str) -> None:
    """Refuse a format that cannot hold the photo's size or its transparency."""
    if file_format == "HEIF":
        try:
            heic.library()
        except LatentSealError as error:
            raise LatentSealError(f"{path}: {error}.") from error
    if max(photo.pixels.shape) > (limit := LONGEST_SIDES.get(file_format, math.inf)):
        raise LatentSealError(f"{path}: {file_format} holds at most {limit} pixels a side; use .png.")
    if photo.alpha is None or file_format in HOLD_ALPHA or photo.alpha.min() == 255:
        return
    if file_format != "GIF" or ((photo.alpha > 0) & (photo.alpha < 255)).any():
        raise LatentSealError(
            f"{path}: {file_format} cannot keep this photo's transparency; use .png or .webp."
        )


def loss_notices(metadata: Metadata) -> list[str]:
    names = defaultdict(list)
    for reason, name in metadata.left_out:
        names[reason].append(name)
    for listed in names.values():
        if len(listed) > _MOST_NAMES:
            listed[_MOST_NAMES:] = [f"and {len(listed) - _MOST_NAMES} more"]
    return [f"Left out, as {reason}: {'; '.join(listed)}" for reason, listed in names.items()]


def _note_lost_look(photo: Photo, file_format: str, metadata: Metadata) -> None:
    in_exif = _X_RESOLUTION in metadata.exif.entries and file_format not in ("GIF", "PPM")
    dpi = round(photo.info.get("dpi", _SCREEN_RESOLUTIONS)[0])
    has_profile = "icc_profile" in photo.info
    odd_gamma = abs(photo.info.get("gamma", _SRGB_GAMMA) - _SRGB_GAMMA) > 0.01
    if dpi not in _SCREEN_RESOLUTIONS and file_format not in _HOLD_RESOLUTION and not in_exif:
        metadata.leave_out(f"the resolution ({dpi} dpi)", no_room(file_format))
    if has_profile and file_format not in HOLD_PROFILE:
        metadata.leave_out("the colour profile (the colours are now sRGB)", no_room(file_format))
    if odd_gamma and not has_profile and file_format != "PNG":
        metadata.leave_out("the gamma", no_room(file_format))


def photo_file(photo: Photo, file_format: str, options: Options) -> Written:
    """The file for a photo that `require_format_fits` has passed."""
    metadata, moves = fitted(photo.metadata, file_format)
    _note_lost_look(photo, file_format, metadata)
    if file_format in ("AVIF", "HEIF"):
        parts = {"exif": (exif := metadata.exif_block()) and EXIF_PREFIX + exif, "xmp": metadata.whole_xmp()}
        options = options | {name: part for name, part in parts.items() if part}
    data = with_metadata(encode(photo, file_format, options), file_format, metadata)
    moved = [f"Moved, as {file_format} has no such field: {'; '.join(moves)}"] if moves else []
    return Written(data, loss_notices(metadata) + moved)
