"""WebP's chunks."""

import struct
from collections.abc import Iterator

from latentseal.images.metadata.record import UNTRUE, Block, Metadata

_PICTURE = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ICCP", b"ANIM", b"ANMF")
_HAS_ALPHA, _HAS_EXIF, _HAS_XMP = 0x10, 0x08, 0x04


def chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    place, end = 12, min(len(data), 8 + int.from_bytes(data[4:8], "little"))
    while place < end:
        kind, size = struct.unpack_from("<4sI", data, place)
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size + size % 2


def read(data: bytes, metadata: Metadata) -> None:
    for kind, body in chunks(data):
        if kind == b"EXIF":
            metadata.add_exif(body)
        elif kind in (b"XMP ", b"XMP\0"):
            metadata.add_xmp(body)
        elif kind == b"C2PA":
            metadata.leave_out("the C2PA manifest", UNTRUE)
        elif kind not in _PICTURE:
            metadata.blocks.append(Block("WEBP", f"the WebP's {kind.decode('latin-1')!r} chunk", kind, body))


def _extended_header(kind: bytes, body: bytes) -> bytes:
    """The header that a file needs before it can hold more than a picture."""
    if kind == b"VP8L":
        bits = int.from_bytes(body[1:5], "little")
        flags = _HAS_ALPHA if bits >> 28 & 1 else 0
        sides = [bits & 0x3FFF, bits >> 14 & 0x3FFF]
    else:
        flags, sides = 0, [(side & 0x3FFF) - 1 for side in struct.unpack_from("<HH", body, 6)]
    return flags.to_bytes(4, "little") + b"".join(side.to_bytes(3, "little") for side in sides)


def write(data: bytes, metadata: Metadata) -> bytes:
    exif, packet = metadata.exif_block(), metadata.whole_xmp()
    added = [(kind, body) for kind, body in ((b"EXIF", exif), (b"XMP ", packet)) if body]
    added += ((block.kind, block.body) for block in metadata.blocks)
    if not added:
        return data
    parts = list(chunks(data))
    header = bytearray(parts.pop(0)[1] if parts[0][0] == b"VP8X" else _extended_header(*parts[0]))
    header[0] |= (_HAS_EXIF if exif else 0) | (_HAS_XMP if packet else 0)
    content = b"".join(
        struct.pack("<4sI", kind, len(body)) + body + bytes(len(body) % 2)
        for kind, body in [(b"VP8X", bytes(header)), *parts, *added]
    )
    return struct.pack("<4sI4s", b"RIFF", len(content) + 4, b"WEBP") + content
