"""Take the position out of a record, and leave every other byte as it was."""

import re
from contextlib import suppress

from latentseal.images.metadata import coordinates, xmp
from latentseal.images.metadata.coordinates import COORDINATE_NAME, GPS_NAME
from latentseal.images.metadata.record import Metadata, Text, raw_profile
from latentseal.images.tiff_tags import DAMAGE, MAKER_NOTE, tag_name

PRIVATE = "it tells where the photo was taken (--keep-location keeps it; keep_location=True in Python)"

_POSITION = "the GPS position"
_COMPRESSED_EXIF = b"zxIf"
_XMP_VALUE = re.compile(rb"""(?<=>)[^<>]+(?=<)|(?<==")[^"<]+(?=")|(?<==')[^'<]+(?=')""")
_IPTC_MARKER, _IPTC_HEAD, _IPTC_LONG = b"\x1c", 5, 0x8000

# Each function below takes the position out of one part of the record, and names what held it.


def _from_exif(metadata: Metadata, forms: list[bytes]) -> list[str]:
    names = [_POSITION] if coordinates.in_tags(metadata.exif) else []
    for key, entry in list(metadata.exif.entries.items()):
        if coordinates.is_gps_tag(*key):
            del metadata.exif.entries[key]
        elif coordinates.in_bytes(entry.value, forms):
            del metadata.exif.entries[key]
            names.append("the maker note" if key[1] == MAKER_NOTE else tag_name(*key))
    return names


def _from_packet(packet: bytes) -> tuple[bytes, list[str]]:
    _, found = xmp.without_named(packet, COORDINATE_NAME)
    names = [_POSITION] if any(map(coordinates.is_number_set, found)) else []
    packet, _ = xmp.without_named(packet, GPS_NAME)
    emptied = _XMP_VALUE.sub(lambda value: b"" if coordinates.in_text(value[0]) else value[0], packet)
    if emptied != packet:
        names.append("an XMP text")
    # What is left of a position now lies in XML too damaged to edit, so the whole packet goes.
    if coordinates.in_text(emptied) or re.search(rb"<%s[\s>]" % COORDINATE_NAME, emptied):
        return b"", ["XMP"]
    return emptied, names


def _from_xmp(metadata: Metadata) -> list[str]:
    metadata.xmp, names = _from_packet(metadata.xmp)
    metadata.extended_xmp, more_names = _from_packet(metadata.extended_xmp)
    return names + more_names


def _from_iptc(metadata: Metadata) -> list[str]:
    """IPTC has no field for a position, but some programs add keywords such as `geo:lat=48.858`."""
    data, fields, place = metadata.iptc, [], 0
    while data.startswith(_IPTC_MARKER, place):
        if (size := int.from_bytes(data[place + 3 : place + _IPTC_HEAD])) >= _IPTC_LONG:
            break
        fields.append(data[place : (place := place + _IPTC_HEAD + size)])
    fields.append(data[place:])
    metadata.iptc = b"".join(field for field in fields if not coordinates.in_text(field[_IPTC_HEAD:]))
    return ["an IPTC text"] if metadata.iptc != data else []


def _content(text: Text) -> bytes:
    if text.keyword.lower().startswith("raw profile type "):
        with suppress(*DAMAGE):
            return raw_profile(text.value)
    return text.value


def _from_texts(metadata: Metadata, forms: list[bytes]) -> list[str]:
    texts, metadata.texts, names = metadata.texts, [], []
    for text in texts:
        keyword = text.keyword.replace(" ", "").encode(errors="replace")
        if re.fullmatch(GPS_NAME, keyword):  # as in ImageMagick's copy of each tag: exif:GPSLatitude
            is_coordinate = re.fullmatch(COORDINATE_NAME, keyword) and coordinates.is_number_set(text.value)
            if is_coordinate or coordinates.in_text(text.value):
                names.append(_POSITION)
        elif coordinates.in_bytes(_content(text), forms):
            names.append(text.name)
        else:
            metadata.texts.append(text)
    return names


def _from_resources(metadata: Metadata, forms: list[bytes]) -> list[str]:
    found = [each for each in metadata.resources if coordinates.in_bytes(each.value, forms)]
    metadata.resources = [each for each in metadata.resources if each not in found]
    return [f"Photoshop's resource {each.number}" for each in found]


def _from_blocks(metadata: Metadata, forms: list[bytes]) -> list[str]:
    found = [
        block
        for block in metadata.blocks
        if block.kind == _COMPRESSED_EXIF or coordinates.in_bytes(block.body, forms)
    ]
    # A record may run on through several JPEG segments of one kind, so those go together.
    kinds = {block.kind for block in found if block.format == "JPEG"}
    metadata.blocks = [block for block in metadata.blocks if block not in found and block.kind not in kinds]
    return [block.name for block in found]


def without_location(original: Metadata) -> Metadata:
    """A copy that lacks the position and says so, or `original` itself if that holds none."""
    metadata, forms = original.copy(), coordinates.stored_forms(original.exif)
    names = [
        *_from_exif(metadata, forms),
        *_from_xmp(metadata),
        *_from_iptc(metadata),
        *_from_texts(metadata, forms),
        *_from_resources(metadata, forms),
        *_from_blocks(metadata, forms),
    ]
    if not names:
        return original
    for name in (_POSITION, *names):
        metadata.leave_out(name, PRIVATE)
    return metadata
