"""TIFF's tag directories, which EXIF shares. Values stay bytes: Pillow would rewrite text as ASCII.

Reading pixels needs these too, to turn a photo upright and to tell a camera's raw file from a TIFF.
"""

import struct
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

from PIL import ExifTags, Image

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, UTF8 = 1, 2, 3, 4, 5, 7, 129
EXIF, GPS, INTEROP, MAKER_NOTE = 34665, 34853, 40965, 37500
HEADERS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
DAMAGE = (ValueError, IndexError, KeyError, OverflowError, struct.error, zlib.error)
"""What parsing damaged bytes may raise."""
DAMAGED_EXIF = (*DAMAGE, SyntaxError, TypeError, AttributeError, OSError, ZeroDivisionError)
"""What Pillow may raise on damaged EXIF."""

_SIZES = {
    1: 1,
    2: 1,
    3: 2,
    4: 4,
    5: 8,
    6: 1,
    7: 1,
    8: 2,
    9: 4,
    10: 8,
    11: 4,
    12: 8,
    13: 4,
    16: 8,
    18: 8,
    129: 1,
}
_WHOLE_NUMBERS = {BYTE: "B", SHORT: "H", LONG: "I", RATIONAL: "I", 13: "I", 16: "Q", 18: "Q"}
_CHILDREN = {0: (EXIF, GPS), EXIF: (INTEROP,)}


class Entry(NamedTuple):
    kind: int
    value: bytes
    offset: int = 0
    """Where the value lay. A maker note points into itself by such offsets, so it must go back there."""


def tag_name(group: int, tag: int) -> str:
    return "EXIF " + (ExifTags.GPSTAGS if group == GPS else ExifTags.TAGS).get(tag, f"tag {tag}")


def upright_turn(image: Image.Image) -> Image.Transpose | None:
    """The turn that the orientation tag asks for. `exif_transpose` fails if any other tag is damaged."""
    try:
        return TURNS.get(image.getexif().get(ExifTags.Base.Orientation, 1))
    except DAMAGED_EXIF:
        return None


@dataclass
class Tags:
    order: str = "<"
    entries: dict[tuple[int, int], Entry] = field(default_factory=dict)
    """By group (0 for the main directory, else the tag that points to it) and tag."""

    def numbers(self, tag: int, group: int = 0) -> tuple[int, ...]:
        kind, value, _ = self.entries.get((group, tag), Entry(0, b""))
        if (code := _WHOLE_NUMBERS.get(kind)) is None:
            return ()
        return struct.unpack(f"{self.order}{len(value) // struct.calcsize(code)}{code}", value)

    def set_numbers(self, tag: int, kind: int, numbers: tuple[int, ...], group: int = 0) -> None:
        packed = struct.pack(f"{self.order}{len(numbers)}{_WHOLE_NUMBERS[kind]}", *numbers)
        self.entries[group, tag] = Entry(kind, packed)

    def copy(self) -> "Tags":
        return Tags(self.order, dict(self.entries))


class Parsed(NamedTuple):
    tags: Tags
    thumbnail: Tags
    """The second directory."""
    damaged: list[str]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.order = data, "<" if data[:2] == b"II" else ">"
        self.big = b"+" in data[2:4]
        self.word = self.order + ("Q" if self.big else "I")
        self.damaged: list[str] = []
        self.allowance = 4 * len(data)  # entries may overlap, and must not multiply a file's size

    def entry(self, kind: int, count: int, inline: bytes) -> Entry | None:
        if kind not in _SIZES:
            return None
        if (size := count * _SIZES[kind]) <= len(inline):
            return Entry(kind, inline[:size])
        (offset,) = struct.unpack(self.word, inline)
        if offset + size > len(self.data) or size > self.allowance:
            return None
        self.allowance -= size
        return Entry(kind, self.data[offset : offset + size], offset)

    def directory(self, start: int, group: int, tags: Tags) -> int:
        """Read a directory and those under it into `tags`, and return the next one's offset."""
        head = struct.Struct(self.order + ("Q" if self.big else "H"))
        row = struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))
        following = 0
        try:
            count = min(head.unpack_from(self.data, start)[0], 0xFFFF)
            end = start + head.size + count * row.size
            for place in range(start + head.size, end, row.size):
                tag, *fields = row.unpack_from(self.data, place)
                if entry := self.entry(*fields):
                    tags.entries.setdefault((group, tag), entry)
                else:
                    self.damaged.append(tag_name(group, tag))
            if not group:
                (following,) = struct.unpack_from(self.word, self.data, end)
        except (struct.error, OverflowError):
            self.damaged.append("part of the EXIF")
        for child in (EXIF, GPS, INTEROP):
            offsets = tags.numbers(child, group)
            tags.entries.pop((group, child), None)
            if child in _CHILDREN.get(group, ()) and offsets and offsets[0]:
                self.directory(offsets[0], child, tags)
        return following


def parse(data: bytes) -> Parsed:
    """All that can be read of a TIFF file's or an EXIF block's first two directories."""
    if not data.startswith(HEADERS) or len(data) < (16 if b"+" in data[2:4] else 8):
        return Parsed(Tags(), Tags(), ["EXIF"])
    reader = _Reader(data)
    tags, thumbnail = Tags(reader.order), Tags(reader.order)
    (first,) = struct.unpack_from(reader.word, data, 8 if reader.big else 4)
    if (second := reader.directory(first, 0, tags)) not in (0, first):
        reader.directory(second, 0, thumbnail)
    return Parsed(tags, thumbnail, reader.damaged)


class _Writer:
    def __init__(self, tags: Tags, start: bytes) -> None:
        self.tags, self.out = tags, bytearray(start)
        note = tags.entries.get((EXIF, MAKER_NOTE))
        self.pinned = self.waiting = note if note and note.offset >= len(start) else None

    def place_note(self) -> None:
        if self.waiting:
            self.out += bytes(self.waiting.offset - len(self.out)) + self.waiting.value
            self.waiting = None

    def place(self, value: bytes) -> int:
        if self.waiting and len(self.out) + len(value) + 1 > self.waiting.offset:
            self.place_note()
        self.out += bytes(len(self.out) % 2) + value
        return len(self.out) - len(value)

    def directory(self, group: int) -> int:
        order, groups = self.tags.order, {owner for owner, _ in self.tags.entries}
        groups |= {EXIF} if INTEROP in groups else set()
        own = {tag: entry for (owner, tag), entry in self.tags.entries.items() if owner == group}
        listed = sorted({*own, *groups.intersection(_CHILDREN.get(group, ()))})
        start = self.place(bytes(6 + 12 * len(listed)))
        struct.pack_into(order + "H", self.out, start, len(listed))
        for index, tag in enumerate(listed):
            entry = own.get(tag) or Entry(LONG, struct.pack(order + "I", self.directory(tag)))
            inline = entry.value
            if len(inline) > 4:
                inline = struct.pack(
                    order + "I", entry.offset if entry is self.pinned else self.place(inline)
                )
            count = len(entry.value) // _SIZES[entry.kind]
            struct.pack_into(
                order + "HHI4s", self.out, start + 2 + 12 * index, tag, entry.kind, count, inline
            )
        return start


def dump(tags: Tags, start: bytes = bytes(8)) -> bytes:
    """A header and directories. `start` is a file to append them to, whose own header is overwritten."""
    writer = _Writer(tags, start)
    first = writer.directory(0)
    writer.place_note()
    writer.out[:8] = HEADERS[tags.order == ">"] + struct.pack(tags.order + "I", first)
    return bytes(writer.out)
