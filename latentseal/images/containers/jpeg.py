"""JPEG's marker segments."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from latentseal.images import tiff_tags
from latentseal.images.metadata import photoshop, xmp
from latentseal.images.metadata.record import (
    DAMAGED,
    EXIF_PREFIX,
    JPEG_START,
    UNMARKED,
    UNTRUE,
    XMP_PREFIX,
    Block,
    Metadata,
    comment,
)
from latentseal.images.metadata.room import no_room

_APP0, _APP1, _APP2, _APP11, _APP13, _APP14, _COMMENT, _END = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xFE, 0xD9
_SCAN, _RESTARTS, _FRAME_HEADERS = 0xDA, range(0xD0, 0xD8), {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_MOST_ZEROS = 16  # that a scan may end with
_EXTENSION_PREFIX = b"http://ns.adobe.com/xmp/extension/\0"
_PHOTOSHOP_PREFIX = b"Photoshop 3.0\0"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_ROOM = 65_533
_CODING = ((_APP0, b"JFIF\0"), (_APP2, b"ICC_PROFILE\0"), (_APP14, b"Adobe"))
_LEFT_OUT = (
    (_APP0, b"JFXX\0", "the JFIF thumbnail", UNMARKED),
    (_APP2, b"FPXR\0", "the FlashPix preview", UNMARKED),
    (_APP2, b"MPF\0", "the attached pictures (preview, depth or gain map)", UNTRUE),
    (_APP2, b"urn:iso:std:iso:ts:21496", "the HDR gain map", UNTRUE),
    (_APP11, b"JP", "the C2PA manifest or other JUMBF data", UNTRUE),
)


def _segments(data: bytes) -> Iterator[tuple[int, bytes, slice]]:
    """Marker, body and place, between scans too. The end marker's body is whatever follows it."""
    place = 2
    while found := _MARKER.search(data, place):
        if (marker := found[0][1]) == _END:
            yield marker, data[found.end() :], slice(found.end(), len(data))
            return
        place = found.end() + max(2, struct.unpack_from(">H", data, found.end())[0])
        yield marker, data[found.end() + 2 : place], slice(found.start(), place)


def _is_metadata(marker: int, body: bytes) -> bool:
    is_coding = any(marker == known and body.startswith(prefix) for known, prefix in _CODING)
    return (marker == _COMMENT or marker >> 4 == 0xE) and not is_coding


def _add_others(others: dict[int, list[bytes]], metadata: Metadata) -> None:
    for marker, bodies in others.items():
        name = f"the JPEG's APP{marker - _APP0} data"
        if any(JPEG_START in body for body in bodies):
            metadata.leave_out(name, UNMARKED)
        else:
            metadata.blocks += (Block("JPEG", name, bytes([marker]), body) for body in bodies)


def _add_extensions(extensions: dict[bytes, list[bytes]], metadata: Metadata) -> None:
    for parts in extensions.values():  # each starts with the whole length and its own offset
        packet = b"".join(part[8:] for part in sorted(set(parts)))
        if len(packet) == int.from_bytes(parts[0][:4]):
            metadata.add_extended_xmp(packet)
        else:
            metadata.leave_out("the extended XMP", DAMAGED)


def read(data: bytes, metadata: Metadata) -> None:
    exif: list[bytearray] = []
    resources, has_pictures = bytearray(), False
    extensions, others = defaultdict(list), defaultdict(list)
    with metadata.reading("some of the metadata"):
        for marker, body, _ in _segments(data):
            if loss := next((row for row in _LEFT_OUT if marker == row[0] and body.startswith(row[1])), None):
                metadata.leave_out(*loss[2:])
                has_pictures |= body.startswith(b"MPF")
            elif marker == _END and body.strip(b"\0\xff\r\n") and not has_pictures:
                metadata.leave_out("the data after the picture", UNTRUE)
            elif marker == _APP0 and body.startswith(b"JFIF\0") and any(body[12:14]):
                metadata.leave_out("the JFIF thumbnail", UNMARKED)
            elif marker == _COMMENT:
                metadata.texts.append(comment(body))
            elif marker == _APP1 and body.startswith(EXIF_PREFIX[:5]):
                if not exif or body[6:].startswith(tiff_tags.HEADERS):
                    exif.append(bytearray())
                exif[-1] += body[6:]
            elif marker == _APP1 and body.startswith(XMP_PREFIX):
                metadata.add_xmp(body.removeprefix(XMP_PREFIX))
            elif marker == _APP1 and body.startswith(_EXTENSION_PREFIX):
                part = body.removeprefix(_EXTENSION_PREFIX)
                extensions[part[:32]].append(part[32:])
            elif marker == _APP13 and body.startswith(_PHOTOSHOP_PREFIX):
                resources += body.removeprefix(_PHOTOSHOP_PREFIX)
            elif _is_metadata(marker, body):
                others[marker].append(body)
    for block in exif:
        metadata.add_exif(bytes(block))
    metadata.add_resources(bytes(resources))
    _add_extensions(extensions, metadata)
    _add_others(others, metadata)


def bare(data: bytes) -> bytes:
    kept, place = [], 0
    for marker, body, span in _segments(data):
        if _is_metadata(marker, body):
            kept.append(data[place : span.start])
            place = span.stop
    return b"".join([*kept, data[place:]])


def picture_size(data: bytes) -> int:
    """The file's bytes without its metadata, and without what follows the picture."""
    segments = _segments(data)
    return len(data) - sum(
        span.stop - span.start
        for marker, body, span in segments
        if marker == _END or _is_metadata(marker, body)
    )


def _pieces(data: bytes, size: int) -> Iterator[tuple[int, bytes]]:
    return ((start, data[start : start + size]) for start in range(0, len(data), size))


def _fitting_exif(metadata: Metadata) -> bytes:
    """EXIF has one segment, so its largest tags go until it fits."""
    entries, room = metadata.exif.entries, _ROOM - len(EXIF_PREFIX)
    by_size = sorted(entries, key=lambda key: len(entries[key].value))
    while (excess := len(block := metadata.exif_block()) - room) > 0:
        while excess > 0 and by_size:
            excess -= 12 + len(entries.pop(key := by_size.pop()).value)
            metadata.leave_out(tiff_tags.tag_name(*key), no_room("JPEG"))
    return block


def _bodies(metadata: Metadata) -> Iterator[tuple[int, bytes]]:
    if exif := _fitting_exif(metadata):
        yield _APP1, EXIF_PREFIX + exif
    packet, extension = xmp.split(metadata.xmp, metadata.extended_xmp, _ROOM - len(XMP_PREFIX))
    if packet:
        yield _APP1, XMP_PREFIX + packet
    head = _EXTENSION_PREFIX + xmp.digest(extension) + len(extension).to_bytes(4)
    for start, piece in _pieces(extension, _ROOM - len(head) - 4):
        yield _APP1, head + start.to_bytes(4) + piece
    for _, piece in _pieces(photoshop.dump(metadata.all_resources()), _ROOM - len(_PHOTOSHOP_PREFIX)):
        yield _APP13, _PHOTOSHOP_PREFIX + piece
    yield from ((block.kind[0], block.body) for block in metadata.blocks)
    yield from ((_COMMENT, piece) for text in metadata.texts for _, piece in _pieces(text.value, _ROOM))


def write(data: bytes, metadata: Metadata) -> bytes:
    marker, _, first = next(_segments(data))
    place = first.stop if marker == _APP0 else first.start
    added = (struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in _bodies(metadata))
    return b"".join([data[:place], *added, memoryview(data)[place:]])


def lacks_end(data: bytes) -> bool:
    try:
        return all(marker != _END for marker, _, _ in _segments(data))
    except struct.error:  # It stops within a segment's length, which the decoder will refuse.
        return False


def has_every_scan(data: bytes) -> bool:
    """Whether each component's 64 coefficients are sent to their last bit. A decoder does not miss a scan."""
    components, sent = 0, set()
    for marker, body, _ in _segments(data):
        if marker in _FRAME_HEADERS:
            components = body[5]
        elif marker == _SCAN and not body[-1] & 0x0F:
            sent |= set(product(body[1:-3:2], range(body[-3], body[-2] + 1)))
    return len(sent) >= 64 * components


def endings(data: bytes) -> tuple[bytes, bytes]:
    """The file ended at once, and ended after junk. They decode alike only if no row is missing."""
    # An interrupted download may be filled up with zeros, which would pass for rows.
    data = data[: len(data.rstrip(b"\0")) + _MOST_ZEROS].removesuffix(b"\xff")
    junk = bytes(range(254, 0, -1))
    restarts = b"".join(bytes([0xFF, marker]) + junk for marker in _RESTARTS)
    return data + bytes([0xFF, _END]), data + junk + restarts + bytes([0xFF, _END])
