"""PNG's chunks."""

import re
import struct
import zlib
from collections.abc import Iterator

from latentseal.images.metadata import photoshop
from latentseal.images.metadata.record import DAMAGED, UNMOVABLE, UNTRUE, Block, Metadata, Text
from latentseal.images.metadata.room import no_room

_MOST_TEXT_BYTES = 64 * 2**20
_SIGNATURE_BYTES, _HEADER_END = 8, 33
_PICTURE = {b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"acTL", b"fcTL", b"fdAT"}
_LOOK = {b"iCCP", b"gAMA", b"cHRM", b"sRGB", b"pHYs"}
_OLD_CODING = {b"sBIT", b"bKGD", b"hIST", b"sPLT", b"iDOT"}
_LEFT_OUT = {b"caBX": "the C2PA manifest", b"gmAP": "the HDR gain map", b"gdAT": "the HDR gain map"}
_STILL_TRUE = {b"tIME", b"sCAL", b"sTER", b"mDCV", b"cLLI"}


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's type, and all of its bytes. What follows the last has the empty type."""
    place, kind, view = _SIGNATURE_BYTES, b"", memoryview(data)
    while place < len(data) and kind != b"IEND":
        size, kind = struct.unpack_from(">I4s", data, place)
        if not kind.isalpha():
            raise ValueError("not a chunk")
        yield kind, view[place : (place := place + 12 + size)]
    yield b"", view[place:]


def _is_whole(chunk: memoryview) -> bool:
    return zlib.crc32(chunk[4:-4]).to_bytes(4) == chunk[-4:]


def _chunk(kind: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def _text(kind: bytes, body: bytes, allowance: int) -> Text:
    keyword, value = body.split(b"\0", 1)
    packed = kind == b"zTXt" or (kind == b"iTXt" and value[0])
    if kind != b"tEXt":
        value = value[1:] if kind == b"zTXt" else value[2:].split(b"\0", 2)[2]
    if packed:
        value = (stream := zlib.decompressobj()).decompress(value, max(1, allowance))
        if not stream.eof:
            raise ValueError("cut short, or past the limit")
    return Text(keyword.decode("latin-1"), value, "utf-8" if kind == b"iTXt" else "latin-1", (kind, body))


def read(data: bytes, metadata: Metadata) -> None:
    allowance = _MOST_TEXT_BYTES
    for kind, chunk in _chunks(data):
        if not kind and bytes(chunk).strip(b"\0\r\n"):
            metadata.leave_out("the data after the picture", UNTRUE)
        if not kind or kind in _PICTURE | _OLD_CODING:
            continue
        body, is_text = bytes(chunk[8:-4]), kind in (b"tEXt", b"zTXt", b"iTXt")
        keyword = body[:80].partition(b"\0")[0].decode("latin-1")
        name = f"PNG text {keyword!r}" if is_text else f"the PNG's {kind.decode()} chunk"
        if not _is_whole(chunk):
            metadata.leave_out(name, DAMAGED)
        elif is_text:
            with metadata.reading(name):
                # A failure may have unpacked all that it was allowed, at zlib's best ratio.
                allowed, allowance = allowance, allowance - 1032 * len(body)
                text = _text(kind, body, allowed)
                allowance = allowed - len(text.value)
                metadata.add_text(text)
        elif kind in (b"eXIf", b"exIf"):
            metadata.add_exif(body)
        elif kind == b"cICP" and len(body) == 4:
            metadata.add_colour_codes(body[0], body[1])
        elif kind in _LEFT_OUT:
            metadata.leave_out(_LEFT_OUT[kind], UNTRUE)
        elif kind in _LOOK:
            continue
        elif kind in _STILL_TRUE or (kind[:1] + kind[3:]).islower():  # by its name, safe to copy
            metadata.blocks.append(Block("PNG", name, kind, body))
        else:
            metadata.leave_out(name, UNMOVABLE)


def bare(data: bytes) -> bytes:
    kept = (
        chunk for kind, chunk in _chunks(data) if kind in _PICTURE or (kind in _LOOK and _is_whole(chunk))
    )
    return b"".join([data[:_SIGNATURE_BYTES], *kept])


def _text_chunk(text: Text) -> tuple[bytes, bytes]:
    keyword = text.keyword.encode("latin-1")
    if text.encoding == "latin-1" or text.value.isascii():
        return b"tEXt", keyword + b"\0" + text.value
    return b"iTXt", keyword + bytes(5) + text.value


def _bodies(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    if metadata.colour_codes:
        yield b"cICP", bytes([*(code % 256 for code in metadata.colour_codes), 0, 1])
    if exif := metadata.exif_block():
        yield b"eXIf", exif
    if packet := metadata.whole_xmp():
        yield b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + packet
    if resources := photoshop.dump(metadata.all_resources()):
        kind = b"iptc" if metadata.iptc else b"8bim"
        profile = b"\n%s\n%8d\n%s\n" % (kind, len(resources), resources.hex("\n", -36).encode())
        yield b"tEXt", b"Raw profile type %s\0%s" % (kind, profile)
    for text in metadata.texts:
        if text.chunk or re.fullmatch("[ -~\xa1-\xff]{1,79}", text.keyword):
            yield text.chunk or _text_chunk(text)
        else:
            metadata.leave_out(f"the text {text.keyword!r}", no_room("PNG"))
    yield from ((block.kind, block.body) for block in metadata.blocks)


def write(data: bytes, metadata: Metadata) -> bytes:
    added = (_chunk(*parts) for parts in _bodies(metadata))
    return b"".join([data[:_HEADER_END], *added, memoryview(data)[_HEADER_END:]])
