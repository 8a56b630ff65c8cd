"""Edit an XMP packet in place, so that every other byte stays as it was."""

import hashlib
import re
from collections.abc import Iterable

_TIFF = b"http://ns.adobe.com/tiff/1.0/"
_NOTE = b"http://ns.adobe.com/xmp/note/"
_GOOGLE = b"http://ns.google.com/photos/1.0/"
# These show the unmarked picture, or point to parts of the file that are not copied.
_STALE = (
    (b"http://ns.adobe.com/xap/1.0/", rb"Thumbnails", "the XMP thumbnail"),
    (_GOOGLE + b"image/", rb"\w+", "the original picture in the XMP"),
    (_GOOGLE + b"container/", rb"Directory", "the XMP list of attached pictures"),
    (_GOOGLE + b"camera/", rb"(?:MotionPhoto|MicroVideo)\w*", "the motion photo's video"),
    (b"http://ns.adobe.com/hdr-gain-map/1.0/", rb"\w+", "the HDR gain map"),
)
_MANIFEST_LINK = (b"http://purl.org/dc/terms/", rb"provenance", "the link to the C2PA manifest")
# The same property may instead tell in words who has owned the picture, which stays true.
_IS_LINK = re.compile(rb""":provenance\b[^<>]{0,40}?["'>]\s{0,80}[^\s"'<>]{0,2000}?(?::\S|#jumbf|\.c2pa)""")
_MOST_EDITS = 64
_POINTER = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmpNote="%s" xmpNote:HasExtendedXMP="%s"/></rdf:RDF></x:xmpmeta>'
)


def as_utf8(packet: bytes) -> bytes:
    """XMP may be UTF-16 or UTF-32 in a few formats; all of them take UTF-8."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if packet.startswith(("<?".encode(encoding), "<x".encode(encoding), "\ufeff<".encode(encoding))):
            return packet.decode(encoding, "replace").removeprefix("\ufeff").encode()
    return packet


def prefixes(packet: bytes, namespace: bytes) -> list[bytes]:
    pattern = rb"""xmlns:([\w.-]{1,64})\s*=\s*["']""" + re.escape(namespace) + rb"""["']"""
    return [re.escape(prefix) for prefix in dict.fromkeys(re.findall(pattern, packet))][:_MOST_EDITS]


def without_named(packet: bytes, name: bytes) -> tuple[bytes, list[bytes]]:
    """The packet without the properties that match `name`, and those. Each is an attribute or an element."""
    attribute = re.compile(rb"""\s%s\s*=\s*(?:"[^"<]*"|'[^'<]*')""" % name)
    element = re.compile(rb"<(%s)(?:\s[^<>]*|/)?>" % name)
    removed, packet = attribute.findall(packet), attribute.sub(b"", packet)
    kept, place = [], 0
    while opening := element.search(packet, place):
        closing = b"" if opening[0].endswith(b"/>") else rb"</%s\s*>" % re.escape(opening[1])
        if not (end := re.compile(closing).search(packet, opening.end())):
            break
        kept.append(packet[place : opening.start()])
        removed.append(packet[opening.start() : (place := end.end())])
    return b"".join([*kept, packet[place:]]), removed


def _without(packet: bytes, namespace: bytes, names: bytes) -> bytes:
    for prefix in prefixes(packet, namespace):
        packet, _ = without_named(packet, prefix + b":" + names)
    return packet


def _orientation_pattern(packet: bytes) -> bytes:
    return rb"""([\s<](?:%s):Orientation\s*(?:=\s*["']|>)\s*)([2-8])""" % b"|".join(
        [b"tiff", *prefixes(packet, _TIFF)]
    )


def orientation(packet: bytes) -> int:
    found = re.search(_orientation_pattern(packet), packet)
    return int(found[2]) if found else 1


def without_any(packet: bytes, properties: Iterable[tuple[bytes, bytes, str]]) -> tuple[bytes, list[str]]:
    """Remove the properties, each a (namespace, pattern, description), and describe those found."""
    removed = []
    for namespace, names, description in properties:
        if (shorter := _without(packet, namespace, names)) != packet:
            packet = shorter
            removed.append(description)
    return packet, removed


def refreshed(packet: bytes) -> tuple[bytes, list[str]]:
    """The packet of the upright, marked photo, and the names of what was taken out."""
    stale = [*_STALE, _MANIFEST_LINK] if _IS_LINK.search(packet) else _STALE
    return without_any(re.sub(_orientation_pattern(packet), rb"\g<1>1", packet), stale)


def merged(packet: bytes, extension: bytes) -> bytes | None:
    """One packet with the properties of both, or None if either is malformed."""
    opening, end = re.search(rb"<rdf:RDF(\s[^<>]*)?>", extension), extension.rfind(b"</rdf:RDF>")
    before, closing, after = _without(packet, _NOTE, b"HasExtendedXMP").rpartition(b"</rdf:RDF>")
    if not opening or end < 0 or not closing:
        return None
    # Namespaces declared above the descriptions have to move with them.
    declarations = rb"""\s(xmlns:[\w.-]{1,64})\s*=\s*("[^"<]*"|'[^'<]*')"""
    outer = dict(re.findall(declarations, extension[: opening.end()])[:_MOST_EDITS])

    def declare(tag: re.Match[bytes]) -> bytes:
        known = {b"xmlns:x", b"xmlns:rdf", *dict(re.findall(declarations, tag[1]))}
        added = b"".join(b" %s=%s" % pair for pair in outer.items() if pair[0] not in known)
        return b"<rdf:Description" + added + tag[1]

    return (
        before
        + re.sub(rb"<rdf:Description([^<>]*)", declare, extension[opening.end() : end])
        + closing
        + after
    )


def digest(extension: bytes) -> bytes:
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def split(packet: bytes, extension: bytes, room: int) -> tuple[bytes, bytes]:
    """A packet of at most `room` bytes, and the extension that it names by its digest."""
    if extension:
        pointer = rb"""(:HasExtendedXMP\s*(?:=\s*["']|>))\w{32}"""
        packet, named = re.subn(pointer, lambda found: found[1] + digest(extension), packet)
        if named and len(packet) <= room:
            return packet, extension
        packet = merged(packet, extension) or extension
    if len(packet) > room:
        body, trailer, rest = packet.rpartition(b"<?xpacket end")
        packet = body.rstrip() + trailer + rest
    if len(packet) <= room:
        return packet, b""
    extension = re.sub(rb"<\?xpacket[^<>]*>", b"", packet).strip()
    return _POINTER % (_NOTE, digest(extension)), extension
