"""Fit a record to a format: move text to where there is a place for it, and name the rest."""

from PIL import ExifTags

from latentseal.images.metadata import photoshop
from latentseal.images.metadata.record import Metadata, Text
from latentseal.images.tiff_tags import ASCII, EXIF, GPS, UNDEFINED, Entry, tag_name

_ROOM = {
    "JPEG": {"exif", "xmp", "iptc", "resources", "comments"},
    "PNG": {"exif", "xmp", "iptc", "resources", "comments", "texts", "codes"},
    "TIFF": {"exif", "xmp", "iptc", "resources"},
    "WEBP": {"exif", "xmp"},
    "AVIF": {"exif", "xmp", "codes"},
    "HEIF": {"exif", "xmp", "codes"},
    "JPEG2000": {"exif", "xmp", "iptc", "comments"},
    "GIF": {"xmp", "comments"},
    "PPM": {"comments"},
    "BMP": set(),
}
_Tag = ExifTags.Base
_EXIF_HOMES = {
    "author": (0, _Tag.Artist),
    "artist": (0, _Tag.Artist),
    "copyright": (0, _Tag.Copyright),
    "description": (0, _Tag.ImageDescription),
    "title": (0, _Tag.DocumentName),
    "software": (0, _Tag.Software),
    "comment": (EXIF, _Tag.UserComment),
    "parameters": (EXIF, _Tag.UserComment),  # where image generators put it in a JPEG
}


def no_room(file_format: str) -> str:
    return f"{file_format} has no room for it"


def _move_to_exif(text: Text, metadata: Metadata) -> str | None:
    """The tag that now holds `text`, if one with its meaning was free."""
    home = _EXIF_HOMES.get(text.keyword.lower())
    if home is None or home in metadata.exif.entries:
        return None
    if home[1] != _Tag.UserComment:
        entry = Entry(ASCII, text.value + b"\0")
    elif text.value.isascii():
        entry = Entry(UNDEFINED, b"ASCII\0\0\0" + text.value)
    else:
        utf16 = "utf-16-le" if metadata.exif.order == "<" else "utf-16-be"
        entry = Entry(UNDEFINED, b"UNICODE\0" + text.value.decode(text.encoding, "replace").encode(utf16))
    metadata.exif.entries[home] = entry
    return tag_name(*home)


def _exif_name(metadata: Metadata) -> str:
    credits = [(0, _Tag.Artist), (0, _Tag.Copyright), (0, _Tag.ImageDescription), (EXIF, _Tag.UserComment)]
    names = [ExifTags.TAGS[key[1]] for key in credits if key in metadata.exif.entries]
    if any(group == GPS for group, _ in metadata.exif.entries):
        names.append("GPS")
    return f"EXIF (with {', '.join(names)})" if names else "EXIF"


def fitted(original: Metadata, file_format: str) -> tuple[Metadata, list[str]]:
    """A copy whose texts and blocks `file_format` can hold, and a phrase for each text that moved."""
    metadata, room, moves = original.copy(), _ROOM[file_format], []
    parts = {
        "exif": metadata.exif.entries and _exif_name(metadata),
        "xmp": (metadata.xmp or metadata.extended_xmp) and "XMP",
        "iptc": metadata.iptc and "IPTC",
        "resources": any(r.number != photoshop.IPTC_DIGEST for r in metadata.resources)
        and "Photoshop's data",
        "codes": metadata.colour_codes and "the wide-gamut or HDR colour space",
    }
    lost = [str(name) for part, name in parts.items() if name and part not in room]
    lost += [block.name for block in metadata.blocks if block.format != file_format]
    metadata.blocks = [block for block in metadata.blocks if block.format == file_format]
    texts, metadata.texts = metadata.texts, []
    for text in texts:
        if ("comments" if text.keyword.lower() == "comment" else "texts") in room:
            metadata.texts.append(text)
        elif "exif" in room and (home := _move_to_exif(text, metadata)):
            moves.append(f"{text.name} is now {home}")
        else:
            lost.append(text.name)
    for name in lost:
        metadata.leave_out(name, no_room(file_format))
    return metadata, moves
