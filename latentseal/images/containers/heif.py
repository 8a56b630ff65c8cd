"""The items of an AVIF or HEIF file. Their decoders rewrite EXIF and XMP, and pass over the rest."""

import struct
from collections import defaultdict

from latentseal.images.containers.boxes import C2PA_UUID, boxes
from latentseal.images.metadata.record import UNMARKED, UNMOVABLE, UNTRUE, Metadata

_PICTURES = (b"av01", b"hvc1", b"grid", b"iden", b"iovl", b"jpeg")
_ALPHA_NAMES = (b"auxiliary:alpha", b"auxid:1")


class _Cursor:
    def __init__(self, body: memoryview) -> None:
        self.body, self.version, self.flags, self.place = body, body[0], body[3], 4

    def take(self, size: int) -> int:
        if (end := self.place + size) > len(self.body):
            raise ValueError("the box ends early")
        start, self.place = self.place, end
        return int.from_bytes(self.body[start:end])

    def rest(self) -> memoryview:
        return self.body[self.place :]


class Items:
    """Each item's type, bytes, properties and references, by its number."""

    def __init__(self, data: bytes) -> None:
        meta = dict(boxes(dict(boxes(data))[b"meta"][4:]))
        self.primary = int.from_bytes(meta[b"pitm"][4:])
        self.kinds: dict[int, tuple[bytes, bytes]] = {}
        """The type, and the name and content type that follow it."""
        self.extents: dict[int, list[memoryview]] = defaultdict(list)
        self.properties: dict[int, list[tuple[bytes, memoryview]]] = defaultdict(list)
        self.references: dict[tuple[bytes, int], list[int]] = defaultdict(list)
        self._read_kinds(_Cursor(meta[b"iinf"]))
        self._read_extents(_Cursor(meta[b"iloc"]), memoryview(data), meta.get(b"idat", memoryview(b"")))
        self._read_properties(dict(boxes(meta[b"iprp"])))
        if b"iref" in meta:
            code = "I" if meta[b"iref"][0] else "H"
            for kind, body in boxes(meta[b"iref"][4:]):
                source, count = struct.unpack_from(f">{code}H", body)
                self.references[kind, source] += struct.unpack_from(f">{code}H{count}{code}", body)[2:]

    def _read_kinds(self, listing: _Cursor) -> None:
        listing.take(4 if listing.version else 2)
        for _, body in boxes(listing.rest()):
            entry = _Cursor(body)
            item = entry.take(4 if entry.version > 2 else 2)
            self.kinds[item] = bytes(entry.rest()[2:6]), bytes(entry.rest()[6:])

    def _read_extents(self, table: _Cursor, file: memoryview, inline: memoryview) -> None:
        (offset_size, length_size), (base_size, index_size) = (divmod(table.take(1), 16) for _ in range(2))
        wide, allowance = 4 if table.version > 1 else 2, 4 * len(file)
        for _ in range(table.take(wide)):
            item = table.take(wide)
            source = inline if table.version and table.take(2) & 15 else file
            table.take(2)
            base = table.take(base_size)
            for _ in range(table.take(2)):
                table.take(index_size if table.version else 0)
                extent = source[base + table.take(offset_size) :][: table.take(length_size) or None]
                if (allowance := allowance - len(extent) - 16) < 0:
                    raise ValueError("the items are larger than the file")
                self.extents[item].append(extent)

    def _read_properties(self, parts: dict[bytes, memoryview]) -> None:
        listed, table = list(boxes(parts[b"ipco"])), _Cursor(parts[b"ipma"])
        size, mask = (2, 0x7FFF) if table.flags & 1 else (1, 0x7F)
        for _ in range(table.take(4)):
            item = table.take(4 if table.version else 2)
            places = [table.take(size) & mask for _ in range(table.take(1))]
            self.properties[item] += (listed[place - 1] for place in places if place)

    def picture(self) -> list[int]:
        """The primary item and its tiles."""
        return [self.primary, *self.references[b"dimg", self.primary]]

    def picture_property(self, kind: bytes, start: bytes = b"") -> bytes:
        bodies = (body for item in self.picture() for name, body in self.properties[item] if name == kind)
        return next((bytes(body) for body in bodies if body[: len(start)] == start), b"")


def _name_extra_picture(items: Items, item: int, metadata: Metadata) -> None:
    purpose = bytes(dict(items.properties[item]).get(b"auxC", b"")).lower()
    if items.references[b"thmb", item]:
        metadata.leave_out("the thumbnail", UNMARKED)
    elif b"gainmap" in purpose:
        metadata.leave_out("the HDR gain map", UNTRUE)
    elif b"depth" in purpose or b"auxid:2" in purpose:
        metadata.leave_out("the depth map", UNMOVABLE)
    elif not any(name in purpose for name in _ALPHA_NAMES):
        metadata.leave_out("the further pictures or masks", UNMOVABLE)


def read(data: bytes, metadata: Metadata) -> None:
    items = Items(data)
    tiles = {tile for (kind, _), targets in items.references.items() if kind == b"dimg" for tile in targets}
    for item, (kind, names) in items.kinds.items():
        if items.primary not in (items.references[b"cdsc", item] or [items.primary]):
            continue  # it describes a picture that is named on its own
        if kind == b"Exif":
            block = b"".join(items.extents[item])
            metadata.add_exif(block[4 + int.from_bytes(block[:4]) :] or block)
        elif kind == b"mime" and b"rdf+xml" in names:
            metadata.add_xmp(b"".join(items.extents[item]))
        elif kind == b"tmap":
            metadata.leave_out("the HDR gain map", UNTRUE)
        elif kind not in _PICTURES:
            metadata.leave_out(f"the {kind.decode('latin-1')!r} item", UNMOVABLE)
        elif item != items.primary and item not in tiles:
            _name_extra_picture(items, item, metadata)
    if items.picture_property(b"udes"):
        metadata.leave_out("the HEIF user description", UNMOVABLE)
    if (codes := items.picture_property(b"colr", b"nclx")) and not items.picture_property(b"colr", b"prof"):
        metadata.add_colour_codes(*struct.unpack_from(">HH", codes, 4))
    for kind, body in boxes(data):
        if kind == b"uuid" and body[:16] == C2PA_UUID:
            metadata.leave_out("the C2PA manifest", UNTRUE)
        elif kind not in (b"ftyp", b"meta", b"mdat", b"free", b"skip"):
            metadata.leave_out(f"the {kind.decode('latin-1')!r} box", UNMOVABLE)


def write(data: bytes, metadata: Metadata) -> bytes:
    """The encoder has stored the EXIF and XMP, as adding an item would move all the others."""
    if not metadata.colour_codes or (place := data.find(b"colrnclx")) < 0:
        return data
    return data[: place + 8] + struct.pack(">HH", *metadata.colour_codes) + data[place + 12 :]
