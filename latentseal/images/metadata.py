"""Choose the metadata that is still true once a photo is upright 8-bit RGB."""

import re
import struct
from typing import Any

from PIL import ExifTags, Image

from latentseal.images.colour import profile_space

_Tag = ExifTags.Base
# The other main tags describe the old file's layout or orientation.
_DESCRIPTIVE_TAGS = (
    _Tag.ImageDescription, _Tag.Make, _Tag.Model, _Tag.Software, _Tag.DateTime, _Tag.Artist, _Tag.Copyright,
    _Tag.XPTitle, _Tag.XPComment, _Tag.XPAuthor, _Tag.XPKeywords, _Tag.XPSubject, _Tag.Rating,
)  # fmt: skip
# These hold offsets into the old file, or its size before turning.
_STALE_TAGS = (_Tag.MakerNote, ExifTags.IFD.Interop, _Tag.ExifImageWidth, _Tag.ExifImageHeight)
_XMP_ORIENTATION = re.compile(rb"""tiff:Orientation=["']\d["']|<tiff:Orientation>\d</tiff:Orientation>""")
_DAMAGED_EXIF = (SyntaxError, ValueError, TypeError, KeyError, AttributeError, OSError, struct.error)
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


def upright_turn(image: Image.Image) -> Image.Transpose | None:
    """The turn that the orientation tag asks for. `exif_transpose` fails if any other tag is damaged."""
    try:
        return _TURNS.get(image.getexif().get(_Tag.Orientation, 1))
    except _DAMAGED_EXIF:
        return None


def _portable_exif(image: Image.Image) -> bytes | None:
    try:
        old, new = image.getexif(), Image.Exif()
        new.update({tag: old[tag] for tag in _DESCRIPTIVE_TAGS if tag in old})
        for group in (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo):
            if tags := {tag: value for tag, value in old.get_ifd(group).items() if tag not in _STALE_TAGS}:
                new[group] = tags
        return new.tobytes() if new else None
    except _DAMAGED_EXIF:
        return None


def portable_info(image: Image.Image) -> dict[str, Any]:
    """The profile, gamma, resolution, EXIF and XMP of `image`, without its orientation."""
    info = {name: image.info.get(name) for name in ("gamma", "chromaticity", "srgb")}
    if profile_space(image.info.get("icc_profile")) == "RGB":
        info["icc_profile"] = image.info["icc_profile"]
    # Pillow reports 1 dpi for a TIFF that states none.
    if all(1 < value < 65536 for value in map(float, image.info.get("dpi", (0, 0)))):
        info["dpi"] = tuple(map(float, image.info["dpi"]))
    if isinstance(xmp := image.info.get("xmp"), bytes):
        info["xmp"] = _XMP_ORIENTATION.sub(b"", xmp)
    info["exif"] = _portable_exif(image)
    return {name: value for name, value in info.items() if value is not None}
