"""The nested boxes of JPEG 2000, AVIF and HEIF files."""

import struct
from collections.abc import Iterator

C2PA_UUID = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")


def boxes(data: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    place, view = 0, memoryview(data)
    while place + 8 <= len(view):
        (size, kind), head = struct.unpack_from(">I4s", view, place), 8
        if size == 1:
            (size,), head = struct.unpack_from(">Q", view, place + 8), 16
        if (size := size or len(view) - place) < head:
            raise ValueError("not a box")
        yield kind, view[place + head : (place := place + size)]


def box(kind: bytes, body: bytes | memoryview) -> bytes:
    return struct.pack(">I4s", len(body) + 8, kind) + body
