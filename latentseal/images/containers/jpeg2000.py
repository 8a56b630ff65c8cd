"""JPEG 2000's boxes, and the comments in its codestream."""

import struct
from collections.abc import Iterator

from latentseal.images.containers.boxes import C2PA_UUID, box, boxes
from latentseal.images.metadata.record import UNMOVABLE, UNTRUE, Block, Metadata, comment

CODESTREAM_START = b"\xff\x4f\xff\x51"
_EXIF = b"JpgTiffExif->JP2"
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_ADOBE_EXIF = bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e")
_PHOTOSHOP = bytes.fromhex("2c4c0100850440b9a03e562148d6dfeb")
_CODING_STYLE, _COMMENT, _FIRST_TILE = 0xFF52, 0xFF64, 0xFF90
_PICTURE = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"jpch", b"jplh", b"free")
_PORTABLE = (b"uuid", b"uinf", b"xml ", b"jp2i", b"lbl ", b"asoc")
_COMMENT_ROOM = 65_531


def codestream(data: bytes) -> memoryview:
    return memoryview(data) if data.startswith(CODESTREAM_START) else dict(boxes(data))[b"jp2c"]


def _header(stream: memoryview) -> Iterator[tuple[int, bytes]]:
    """The main header's markers, each with all of its bytes."""
    place = 2
    while (head := struct.unpack_from(">HH", stream, place))[0] != _FIRST_TILE:
        yield head[0], bytes(stream[place : (place := place + 2 + head[1])])


def has_reversible_wavelet(data: bytes) -> bool:
    return dict(_header(codestream(data)))[_CODING_STYLE][13] == 1


def read(data: bytes, metadata: Metadata) -> None:
    adders = {
        _EXIF: metadata.add_exif,
        _ADOBE_EXIF: metadata.add_exif,
        _XMP: metadata.add_xmp,
        _IPTC: metadata.add_iptc,
        _PHOTOSHOP: metadata.add_resources,
    }
    for kind, body in () if data.startswith(CODESTREAM_START) else boxes(data):
        name, uuid = f"the JPEG 2000's {kind.decode('latin-1')!r} box", bytes(body[:16])
        if kind == b"uuid" and uuid in adders:
            adders[uuid](bytes(body[16:]))
        elif kind == b"jumb" or uuid == C2PA_UUID:
            metadata.leave_out("the C2PA manifest", UNTRUE)
        elif kind in _PORTABLE:
            metadata.blocks.append(Block("JPEG2000", name, kind, bytes(body)))
        elif kind not in _PICTURE:
            metadata.leave_out(name, UNMOVABLE)
    metadata.texts += (
        comment(whole[6:]) for marker, whole in _header(codestream(data)) if marker == _COMMENT
    )


def write(data: bytes, metadata: Metadata) -> bytes:
    stream = codestream(data)
    header = list(_header(stream))
    parts = [whole for marker, whole in header if marker != _COMMENT]  # the encoder signs its work
    for text in metadata.texts:
        for start in range(0, len(text.value), _COMMENT_ROOM):
            piece = text.value[start : start + _COMMENT_ROOM]
            parts.append(struct.pack(">HHH", _COMMENT, len(piece) + 4, 1) + piece)
    tiles = stream[2 + sum(len(whole) for _, whole in header) :]
    wrapped = {_EXIF: metadata.exif_block(), _XMP: metadata.whole_xmp(), _IPTC: metadata.iptc}
    return b"".join([
        *(box(kind, body) for kind, body in boxes(data) if kind != b"jp2c"),
        *(box(b"uuid", uuid + body) for uuid, body in wrapped.items() if body),
        *(box(block.kind, block.body) for block in metadata.blocks),
        box(b"jp2c", b"".join([stream[:2], *parts, tiles])),
    ])  # fmt: skip
