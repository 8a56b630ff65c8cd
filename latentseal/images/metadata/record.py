"""One record of metadata, which every format fills and draws from."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from PIL import ExifTags

from latentseal.images import tiff_tags
from latentseal.images.metadata import photoshop, xmp
from latentseal.images.tiff_tags import (
    ASCII,
    DAMAGE,
    EXIF,
    INTEROP,
    LONG,
    MAKER_NOTE,
    UTF8,
    Tags,
    tag_name,
)

EXIF_PREFIX = b"Exif\0\0"
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
JPEG_START = b"\xff\xd8\xff"
XMP_TAG, IPTC_TAG, PHOTOSHOP_TAG, PROFILE_TAG = 700, 33723, 34377, 34675
# How a TIFF stores its pixels.
LAYOUT_TAGS = frozenset({
    *range(254, 260), *range(262, 267), 273, *range(277, 282), 284, *range(288, 294), 317, *range(320, 326),
    *range(332, 337), *range(338, 343), 347, *range(512, 522), 529, 530, 532, 32995, 32996, 32997, 32998,
    PROFILE_TAG,
})  # fmt: skip

# Why something is not in the copy. Each ends the sentence "Left out, as ...".
UNMARKED = "it shows the unmarked picture"
UNTRUE = "it belongs to the unmarked pixels"
DAMAGED = "it is damaged"
UNMOVABLE = "it cannot be moved to a new file"

_Tag = ExifTags.Base
_PICTURE_TAGS = {330: "the TIFF's further pictures", 37724: "Photoshop's layers"}
_C2PA_TAG = 52545
_POINTER_KINDS = (13, 16, 18)
_FARTHEST_NOTE = 2**16
_SELF_CONTAINED_NOTES = (b"Apple iOS\0", b"Nikon\0\2", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM\0")
_COLOUR_TAGS = ((0, 318), (0, 319), (EXIF, _Tag.ColorSpace), (EXIF, _Tag.Gamma), (INTEROP, 1))


class Text(NamedTuple):
    keyword: str
    value: bytes
    encoding: str
    chunk: tuple[bytes, bytes] | None = None
    """The type and body of the PNG chunk that it came in."""

    @property
    def name(self) -> str:
        return "the comment" if self.keyword == "Comment" else f"PNG text {self.keyword!r}"


class Block(NamedTuple):
    """A part that only its own format has a place for."""

    format: str
    name: str
    kind: bytes
    body: bytes


def comment(value: bytes) -> Text:
    """A comment declares no encoding."""
    is_utf8 = value.decode(errors="ignore").encode() == value
    return Text("Comment", value, "utf-8" if is_utf8 else "latin-1")


def raw_profile(value: bytes) -> bytes:
    """The bytes that ImageMagick wrote into a PNG text, in hexadecimal under a name and a length."""
    return bytes.fromhex("".join(value.decode().split("\n", 3)[3].split()))


@dataclass
class Metadata:
    exif: Tags = field(default_factory=Tags)
    xmp: bytes = b""
    extended_xmp: bytes = b""
    iptc: bytes = b""
    resources: list[photoshop.Resource] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    """Comments, under the keyword `Comment`, and PNG's other text."""
    blocks: list[Block] = field(default_factory=list)
    colour_codes: tuple[int, int] | None = None
    """The primaries and transfer curve, as H.273 numbers them, unless they are sRGB's."""
    orientation: int = 0
    """What the EXIF said, before the tag was taken out."""
    xmp_orientation: int = 0
    left_out: dict[tuple[str, str], None] = field(default_factory=dict)
    """Reasons and names, in order and without repeats."""

    def leave_out(self, name: str, reason: str) -> None:
        self.left_out[reason, name] = None

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Damage ends the block; what was read before it is kept."""
        try:
            yield
        except DAMAGE:
            self.leave_out(name, DAMAGED)

    def add_exif(self, data: bytes) -> None:
        while data.startswith(EXIF_PREFIX):
            data = data[len(EXIF_PREFIX) :]
        tags, thumbnail, damaged = tiff_tags.parse(data)
        for name in damaged:
            self.leave_out(name, DAMAGED)
        if {(0, _Tag.JpegIFOffset), (0, _Tag.StripOffsets)} & {*thumbnail.entries}:
            self.leave_out("the EXIF thumbnail", UNMARKED)
        for key, entry in thumbnail.entries.items():
            if entry.kind in (ASCII, UTF8) and tags.entries.setdefault(key, entry).value != entry.value:
                self.leave_out(f"the thumbnail's {tag_name(*key)}", UNMOVABLE)
        self.orientation = self.orientation or (*tags.numbers(_Tag.Orientation), 0)[0]
        tags.entries = {key: entry for key, entry in tags.entries.items() if self._sort_tag(*key, entry)}
        if not self.exif.entries:
            self.exif = tags
        elif any(
            self.exif.entries.get(key, (0, None))[1] != entry.value for key, entry in tags.entries.items()
        ):
            self.leave_out("a second EXIF block", UNMOVABLE)
        self._check_maker_note()

    def _sort_tag(self, group: int, tag: int, entry: tiff_tags.Entry) -> bool:
        """Whether a tag stays in the EXIF. Those that wrap other metadata are unwrapped."""
        wrappers = {XMP_TAG: self.add_xmp, IPTC_TAG: self.add_iptc, PHOTOSHOP_TAG: self.add_resources}
        if group == 0 and (tag in LAYOUT_TAGS or tag == _Tag.Orientation):
            pass
        elif group == 0 and tag in wrappers:
            wrappers[tag](entry.value)
        elif tag in _PICTURE_TAGS:
            self.leave_out(_PICTURE_TAGS[tag], UNMARKED)
        elif tag == _C2PA_TAG:
            self.leave_out("the C2PA manifest", UNTRUE)
        elif entry.kind in _POINTER_KINDS:
            self.leave_out(tag_name(group, tag), UNMOVABLE)
        else:
            return True
        return False

    def _check_maker_note(self) -> None:
        if not (note := self.exif.entries.pop((EXIF, MAKER_NOTE), None)):
            return
        if (
            JPEG_START + b"\xdb" in note.value
            or JPEG_START + b"\xc4" in note.value
            or b"JFIF\0" in note.value
        ):
            self.leave_out("the maker note, with its preview", UNMARKED)
        elif note.value.startswith(_SELF_CONTAINED_NOTES):
            self.exif.entries[EXIF, MAKER_NOTE] = note._replace(offset=0)
        elif note.offset < _FARTHEST_NOTE:
            self.exif.entries[EXIF, MAKER_NOTE] = note
        else:
            self.leave_out("the maker note", UNMOVABLE)

    def _fresh_xmp(self, packet: bytes) -> bytes:
        packet, removed = xmp.refreshed(xmp.as_utf8(packet))
        for name in removed:
            self.leave_out(name, UNMARKED if "thumbnail" in name or "original" in name else UNTRUE)
        return packet

    def add_xmp(self, packet: bytes) -> None:
        if not self.xmp:
            self.xmp_orientation = xmp.orientation(packet)
            self.xmp = self._fresh_xmp(packet)
        elif (packet := self._fresh_xmp(packet)) != self.xmp:
            self.add_extended_xmp(packet)

    def add_extended_xmp(self, packet: bytes) -> None:
        packet = self._fresh_xmp(packet)
        if both := xmp.merged(self.extended_xmp, packet) if self.extended_xmp else packet:
            self.extended_xmp = both
        elif packet:
            self.leave_out("a further XMP packet", DAMAGED)

    def add_iptc(self, data: bytes) -> None:
        if self.iptc and self.iptc.rstrip(b"\0") != data.rstrip(b"\0"):
            self.leave_out("a second IPTC block", UNMOVABLE)
        self.iptc = self.iptc or data

    def add_resources(self, data: bytes) -> None:
        with self.reading("IPTC or other Photoshop data"):
            for resource in photoshop.parse(data):
                if resource.number == photoshop.IPTC:
                    self.add_iptc(resource.value)
                elif resource.number == photoshop.XMP:
                    self.add_xmp(resource.value)
                elif resource.number in photoshop.THUMBNAILS:
                    self.leave_out("Photoshop's thumbnail", UNMARKED)
                elif resource.number not in photoshop.COPIES:
                    self.resources.append(resource)

    def add_text(self, text: Text) -> None:
        """A PNG text may wrap other metadata: XMP as it is, and the rest in ImageMagick's hexadecimal."""
        kind = text.keyword.lower().removeprefix("raw profile type ")
        if text.keyword == "XML:com.adobe.xmp":
            self.add_xmp(text.value)
        elif kind == "exif" and text.value.startswith((EXIF_PREFIX, *tiff_tags.HEADERS)):
            self.add_exif(text.value)
        elif kind == text.keyword.lower() or kind not in ("exif", "app1", "xmp", "iptc", "8bim"):
            self._add_plain_text(text)
        else:
            with self.reading(f"PNG text {text.keyword!r}"):
                data = raw_profile(text.value)
                if kind in ("iptc", "8bim") and data.startswith(b"\x1c"):
                    self.add_iptc(data)
                elif kind in ("iptc", "8bim"):
                    self.add_resources(data)
                elif kind == "xmp" or data.startswith(XMP_PREFIX):
                    self.add_xmp(data.removeprefix(XMP_PREFIX))
                else:
                    self.add_exif(data)

    def _add_plain_text(self, text: Text) -> None:
        if text.keyword in ("exif:Orientation", "tiff:Orientation"):  # ImageMagick's copies of the tag
            text = Text(text.keyword, b"1", "utf-8")
        self.texts.append(text)

    def add_colour_codes(self, primaries: int, transfer: int) -> None:
        if primaries not in (1, 2) or transfer not in (1, 2, 6, 13):
            self.colour_codes = primaries, transfer

    def set_size(self, width: int, height: int) -> None:
        for tag, side in ((_Tag.ExifImageWidth, width), (_Tag.ExifImageHeight, height)):
            if self.exif.numbers(tag, EXIF) not in ((), (side,)):
                self.exif.set_numbers(tag, LONG, (side,), EXIF)

    def exif_block(self) -> bytes:
        return tiff_tags.dump(self.exif) if self.exif.entries else b""

    def whole_xmp(self) -> bytes:
        """The XMP with its extension, for the formats that take a packet of any size."""
        if not (self.xmp and self.extended_xmp):
            return self.xmp or self.extended_xmp
        if (both := xmp.merged(self.xmp, self.extended_xmp)) is None:
            self.leave_out("the extended XMP", DAMAGED)
        return both or self.xmp

    def all_resources(self) -> list[photoshop.Resource]:
        iptc = [photoshop.Resource(photoshop.IPTC, self.iptc)] if self.iptc else []
        return iptc + self.resources

    def copy(self) -> "Metadata":
        return copy.deepcopy(self)

    def stripped(self) -> "Metadata":
        """Keep only what decides the colours. A camera declares Adobe RGB in its EXIF, with no profile."""
        bare = Metadata(colour_codes=self.colour_codes)
        bare.left_out = {loss: None for loss in self.left_out if "gain map" in loss[1]}
        if self.exif.entries.get((INTEROP, 1), (0, b""))[1] == b"R03\0":
            bare.exif = Tags(
                self.exif.order, {k: v for k, v in self.exif.entries.items() if k in _COLOUR_TAGS}
            )
        return bare
