"""Keep faces and other regions on their subjects when a photo is turned upright.

Regions are given in the stored pixels, before the orientation tag is applied.
"""

import re
from typing import NamedTuple

from PIL import Image

from latentseal.images.metadata import xmp
from latentseal.images.metadata.record import Metadata
from latentseal.images.tiff_tags import EXIF, SHORT, TURNS

TURNED = "its place is unknown once the photo is upright"

_MWG = b"http://www.metadataworkinggroup.com/schemas/regions/"
_AREA = b"http://ns.adobe.com/xmp/sType/Area#"
_DIMENSIONS = b"http://ns.adobe.com/xap/1.0/sType/Dimensions#"
# Programs disagree on whether these are given before or after the turn.
_UNSURE = (
    (b"http://ns.microsoft.com/photo/1.2/", rb"RegionInfo", "Microsoft's face regions"),
    (b"http://iptc.org/std/Iptc4xmpExt/2008-02-29/", rb"ImageRegion", "the IPTC image regions"),
    (b"http://ns.acdsee.com/regions/", rb"Regions", "ACDSee's face regions"),
    (b"http://ns.adobe.com/exif/1.0/", rb"Subject(?:Area|Location)", "the subject area in the XMP"),
)
_SUBJECT_TAGS = (0x9214, 0xA214)  # SubjectArea and SubjectLocation
_PHOTOSHOP_PATHS = range(2000, 3000)
_VALUE = rb"""\s*(?:=\s*["']|>)\s*"""  # between a property's name and its value


class _Turn(NamedTuple):
    """First the axes may swap. Then either may be mirrored."""

    swaps: bool
    mirrors_x: bool
    mirrors_y: bool


_STEPS = {
    TURNS[2]: _Turn(False, True, False),
    TURNS[3]: _Turn(False, True, True),
    TURNS[4]: _Turn(False, False, True),
    TURNS[5]: _Turn(True, False, False),
    TURNS[6]: _Turn(True, True, False),
    TURNS[7]: _Turn(True, True, True),
    TURNS[8]: _Turn(True, False, True),
}


def _turned_subject(numbers: tuple[int, ...], turn: _Turn, size: tuple[int, int]) -> tuple[int, ...] | None:
    """A point, a circle or a rectangle, by its centre. None if it is not in the picture."""
    if not 2 <= len(numbers) <= 4:
        return None
    order = slice(None, None, -1 if turn.swaps else 1)
    (x, y), (width, height) = numbers[:2][order], size
    if x >= width or y >= height or max(*size, *numbers) > 0xFFFF:
        return None
    return (
        width - 1 - x if turn.mirrors_x else x,
        height - 1 - y if turn.mirrors_y else y,
        *numbers[2:][order],
    )


def _mirrored(found: re.Match[bytes]) -> bytes:
    if not 0 <= (place := float(found[2])) <= 1:
        raise ValueError("not a fraction of the side")
    return found[1] + b"%.6f" % (1 - place)


def _turned_mwg(regions: bytes, prefixes: bytes, turn: _Turn) -> bytes:
    """Raises ValueError unless the regions are upright, and in fractions of the sides."""
    if any(map(float, re.findall(rb":Rotation%s([-+.\d]+)" % _VALUE, regions))):
        raise ValueError("tilted")
    if turn.swaps:
        other = {b"x": b"y", b"y": b"x", b"w": b"h", b"h": b"w"}
        regions = re.sub(rb"([\s</](?:%s):)([xywh])\b" % prefixes, lambda m: m[1] + other[m[2]], regions)
    for axis in [b"x"] * turn.mirrors_x + [b"y"] * turn.mirrors_y:
        pattern = rb"""([\s<](?:%s):%s%s)([^"'<]*)""" % (prefixes, axis, _VALUE)
        regions = re.sub(pattern, _mirrored, regions)
    return regions


def _turned_xmp(packet: bytes, turn: _Turn | None, metadata: Metadata) -> bytes:
    unsure = list(_UNSURE)
    for prefix in xmp.prefixes(packet, _MWG):
        name = prefix.replace(b"\\", b"") + b":Regions"
        start, end = packet.find(b"<" + name), packet.rfind(b"</" + name)
        parts = b"|".join(xmp.prefixes(packet, _AREA) + xmp.prefixes(packet, _DIMENSIONS))
        try:
            if turn is None or not parts or not 0 <= start < end:
                raise ValueError("not in the usual form")
            packet = packet[:start] + _turned_mwg(packet[start:end], parts, turn) + packet[end:]
        except ValueError:
            unsure.append((_MWG, rb"Regions", "the face regions"))
    packet, removed = xmp.without_any(packet, unsure)
    for description in removed:
        metadata.leave_out(description, TURNED)
    return packet


def follow_turn(
    metadata: Metadata, applied: Image.Transpose | None, file_format: str | None, size: tuple[int, int]
) -> None:
    """Move the regions to the upright picture of this `size`, and leave out those that cannot be moved."""
    declared = TURNS.get(metadata.orientation or metadata.xmp_orientation)
    # These two decoders turn the picture themselves: TIFF's by the tag, and HEIC's by a box that may differ.
    if applied is None and file_format == "TIFF":
        applied = declared
    if applied is None and (declared is None or file_format != "HEIF"):
        return
    turn = None if applied is None else _STEPS[applied]
    for tag in _SUBJECT_TAGS:
        if (EXIF, tag) not in metadata.exif.entries:
            continue
        if moved := turn and _turned_subject(metadata.exif.numbers(tag, EXIF), turn, size):
            metadata.exif.set_numbers(tag, SHORT, moved, EXIF)
        else:
            del metadata.exif.entries[EXIF, tag]
            metadata.leave_out("the EXIF subject area", TURNED)
    metadata.xmp = _turned_xmp(metadata.xmp, turn, metadata)
    metadata.extended_xmp = _turned_xmp(metadata.extended_xmp, turn, metadata)
    kept = [each for each in metadata.resources if each.number not in _PHOTOSHOP_PATHS]
    if kept != metadata.resources:
        metadata.resources = kept
        metadata.leave_out("Photoshop's paths", TURNED)
