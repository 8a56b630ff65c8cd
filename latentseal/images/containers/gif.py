"""GIF's extension blocks."""

from latentseal.images.metadata.record import DAMAGED, UNMOVABLE, UNTRUE, Metadata, comment

_EXTENSION, _PICTURE, _COMMENT, _APPLICATION, _CONTROL = 0x21, 0x2C, 0xFE, 0xFF, 0xF9
_XMP_START = b"\x21\xff\x0bXMP DataXMP"
# XMP is not cut into sub-blocks. This ramp leads a reader that takes it for them to the end.
_XMP_END = b"\1" + bytes(range(255, -1, -1)) + b"\0"


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _sub_blocks(data: bytes, place: int) -> tuple[bytes, int]:
    parts = []
    while size := data[place]:
        parts.append(data[place + 1 : (place := place + 1 + size)])
    return b"".join(parts), place + 1


def read(data: bytes, metadata: Metadata) -> None:
    place = 13 + _palette_bytes(data[10])
    while place < len(data) and data[place] in (_EXTENSION, _PICTURE):
        if data[start := place] == _PICTURE:
            _, place = _sub_blocks(data, place + 11 + _palette_bytes(data[place + 9]))
            continue
        label, (body, place) = data[start + 1], _sub_blocks(data, start + 2)
        if label == _COMMENT:
            metadata.texts.append(comment(body))
        elif data.startswith(_XMP_START, start):
            metadata.add_xmp(data[start + len(_XMP_START) : place].removesuffix(_XMP_END))
        elif body.startswith(b"C2PA_GIF"):
            metadata.leave_out("the C2PA manifest", UNTRUE)
        elif label == _APPLICATION and not body.startswith(b"NETSCAPE"):
            metadata.leave_out(f"the GIF's {body[:8].decode('latin-1')!r} block", UNMOVABLE)
        elif label not in (_APPLICATION, _CONTROL):
            metadata.leave_out("the GIF's plain text", UNMOVABLE)


def write(data: bytes, metadata: Metadata) -> bytes:
    added = []
    for text in metadata.texts:
        pieces = (text.value[start : start + 255] for start in range(0, len(text.value), 255))
        added += [bytes([_EXTENSION, _COMMENT]), *(bytes([len(piece)]) + piece for piece in pieces), b"\0"]
    if b"\0" in (packet := metadata.whole_xmp().rstrip(b"\0")):
        metadata.leave_out("XMP", DAMAGED)
    elif packet:
        added += [_XMP_START, packet, _XMP_END]
    place = 13 + _palette_bytes(data[10])
    return b"".join([b"GIF89a", data[6:place], *added, data[place:]])
