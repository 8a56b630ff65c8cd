"""Photoshop's list of resources, which wraps IPTC in JPEG and PNG files."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

IPTC, IPTC_DIGEST, XMP = 0x404, 0x425, 0x424
THUMBNAILS = (0x409, 0x40C)
COPIES = (0x40F, 0x422, 0x423)  # of the colour profile and the EXIF, as they were


class Resource(NamedTuple):
    number: int
    value: bytes
    name: bytes = b""
    signature: bytes = b"8BIM"


def parse(data: bytes) -> Iterator[Resource]:
    place, end = 0, len(data.rstrip(b"\0"))
    while place < end:
        signature, number, name_size = struct.unpack_from(">4sHB", data, place)
        name = data[place + 7 : place + 7 + name_size]
        place += 8 + name_size // 2 * 2
        (size,) = struct.unpack_from(">I", data, place)
        if not signature.isalnum() or place + 4 + size > len(data):
            raise ValueError("not a Photoshop resource")
        yield Resource(number, data[place + 4 : place + 4 + size], name, signature)
        place += 4 + size + size % 2


def dump(resources: Iterable[Resource]) -> bytes:
    return b"".join(
        struct.pack(f">4sHB{len(name) | 1}sI", signature, number, len(name), name, len(value))
        + value
        + bytes(len(value) % 2)
        for number, value, name, signature in resources
    )
