"""Recognise a position: in EXIF tags, by a property's name, or among bytes of unknown meaning."""

import re
from itertools import islice

from PIL import ExifTags

from latentseal.images import tiff_tags
from latentseal.images.tiff_tags import GPS, RATIONAL, Tags

# These two match the names of XMP properties and PNG texts under any prefix, as each maker has its own.
_PREFIX = rb"(?:[\w.\x80-\xff-]{1,64}:){0,2}"
_COORDINATE = (
    rb"\w{0,40}(?<!exposure)(?:latitude|longt?itude)(?:_?deg(?:rees)?)?"
    rb"|(?:gps|\w{0,40}(?:target|_))?(?:lat|lon|lng)|long|lat_long"
    rb"|gps(?:altitude|position|coordinates)?|verbatimCoordinates|footprintWKT"
)
COORDINATE_NAME = rb"%s(?i:%s)" % (_PREFIX, _COORDINATE)
GPS_NAME = rb"%s(?i:%s|gps\w{0,40}|\w{0,40}altitude|\w{0,40}targetalt)" % (_PREFIX, _COORDINATE)
"""The coordinates, and all that is recorded with them."""

_Gps = ExifTags.GPS
_COORDINATE_TAGS = (
    _Gps.GPSLatitude, _Gps.GPSLongitude, _Gps.GPSAltitude, _Gps.GPSDestLatitude, _Gps.GPSDestLongitude,
)  # fmt: skip
_MAP_TAGS = (33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844)  # GeoTIFF's, which tie pixels to a map
_SPELLED = re.compile(
    # A label, then degrees other than 0, with decimals or minutes: lat=48.858, "Latitude": "48,51.4N".
    rb"(?:(?<![a-z])(?:gps)?(?:lat|lon|lng)|geo:long|(?<!exposure)(?<!exposure )latitude|longt?itude)"
    rb"""[\s"':=>+-]{1,8}(?:[NSEW]\s?)?(?=[0.,]{0,16}[1-9])"""
    rb"\d{1,3}(?:\.\d{3}|,\d\d?[.,]\d|/1\b|\s?(?:deg|\xc2?\xb0)\s?\d)"
    rb"|\$G[PN](?:GGA|RMC|GLL),[\d.,AV]{0,16}\d{4}\.\d+,[NS]"  # a GPS receiver's own output, NMEA
    rb"|[+-]\d\d\.\d{3,12}[+-]\d{3}\.\d{3}"  # ISO 6709
    rb"|geo:-?\d\d?\.\d{3,12},-?\d",
    re.IGNORECASE,
)
# Binary records that may hold a position in a form of their own, by how they start.
_CARRIERS = re.compile(
    rb"FLIR\0|GoPro\0.*?(?:GPS[59]|GLPI|GPRI)"
    rb"|\x96\xa9\xf1\xf1\xdc\x98\x40\x2d"  # JPEG 2000's world file
    rb"|.{0,8}gml\.data|.*?www\.opengis\.net/gml",  # its map coordinates, in GML
    re.DOTALL,
)
_TIFF_HEADER = re.compile(b"|".join(map(re.escape, tiff_tags.HEADERS)))
_MOST_HEADERS = 16


def is_gps_tag(group: int, tag: int) -> bool:
    return group == GPS or (group == 0 and tag in _MAP_TAGS)


def _is_set(entry: tiff_tags.Entry) -> bool:
    """A camera without a fix writes zeros, as 0/0 or 0/1."""
    if entry.kind != RATIONAL:
        return any(entry.value)
    return any(any(entry.value[start : start + 4]) for start in range(0, len(entry.value), 8))


def is_number_set(text: bytes) -> bool:
    """The same for a coordinate that is written out."""
    return bool(re.search(rb"[1-9]", re.sub(rb"/\d+", b"", text)))


def in_tags(tags: Tags) -> bool:
    keys = [*((GPS, tag) for tag in _COORDINATE_TAGS), *((0, tag) for tag in _MAP_TAGS)]
    return any(_is_set(tags.entries[key]) for key in keys if key in tags.entries)


def stored_forms(tags: Tags) -> list[bytes]:
    """The bytes of the latitude and the longitude, in both byte orders, by which to know a copy of them."""
    forms = []
    for tag in (_Gps.GPSLatitude, _Gps.GPSLongitude):
        entry = tags.entries.get((GPS, tag))
        if entry and entry.kind == RATIONAL and len(entry.value) == 24 and _is_set(entry):
            swapped = b"".join(entry.value[start : start + 4][::-1] for start in range(0, 24, 4))
            forms += [entry.value, swapped]
    return forms


def in_text(text: bytes) -> bool:
    if b"\0" not in text:
        return bool(_SPELLED.search(text))
    # A zero byte either parts two texts, or is half of a UTF-16 character.
    text = text.removeprefix(b"UNICODE\0")
    return any(_SPELLED.search(text.replace(b"\0", filler)) for filler in (b" ", b""))


def in_bytes(data: bytes, forms: list[bytes]) -> bool:
    """Whether `data` spells a position out, repeats one of `forms`, or wraps a record that has one."""
    if in_text(data) or any(form in data for form in forms) or _CARRIERS.match(data):
        return True
    headers = islice(_TIFF_HEADER.finditer(data), _MOST_HEADERS)
    return any(in_tags(tiff_tags.parse(data[header.start() :]).tags) for header in headers)
