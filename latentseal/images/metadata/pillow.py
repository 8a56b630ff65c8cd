"""Metadata as a PIL image holds it."""

from typing import Any

from PIL import ExifTags, Image

from latentseal.images.metadata import photoshop
from latentseal.images.metadata.record import (
    DAMAGED,
    EXIF_PREFIX,
    IPTC_TAG,
    LAYOUT_TAGS,
    UNMOVABLE,
    XMP_TAG,
    Metadata,
    Text,
    comment,
)
from latentseal.images.tiff_tags import DAMAGED_EXIF, EXIF, GPS, INTEROP, MAKER_NOTE

LOOK_KEYS = ("icc_profile", "gamma", "chromaticity", "srgb", "dpi")
# Pillow acts on these when it saves, so a PNG text of the same name must stay out of `info`.
_RESERVED_KEYS = {
    *LOOK_KEYS, "exif", "xmp", "photoshop", "transparency", "compression", "background", "duration",
    "loop", "interlace", "palette", "disposal", "blend", "default_image", "version",
}  # fmt: skip


def to_info(metadata: Metadata) -> dict[str, Any]:
    """`metadata` under the names that Pillow gives it on opening a file."""
    info: dict[str, Any] = {}
    for text in metadata.texts:
        if text.keyword == "comment" or (text.keyword == "Comment" and text.chunk is None):
            info["comment"] = b"\n".join(filter(None, [info.get("comment"), text.value]))
        elif text.keyword not in _RESERVED_KEYS:
            value = text.value.decode(text.encoding, "replace")
            info[text.keyword] = f"{info[text.keyword]}\n{value}" if text.keyword in info else value
    info["exif"] = (block := metadata.exif_block()) and EXIF_PREFIX + block
    info["xmp"] = metadata.whole_xmp()
    info["photoshop"] = {resource.number: resource.value for resource in metadata.all_resources()}
    return {name: value for name, value in info.items() if value}


def fitted_to_info(original: Metadata) -> Metadata:
    """A copy that also names what `to_info` has no key for."""
    metadata = original.copy()
    metadata.whole_xmp()
    names = [block.name for block in metadata.blocks]
    names += [f"PNG text {text.keyword!r}" for text in metadata.texts if text.keyword in _RESERVED_KEYS]
    if metadata.colour_codes:
        names.append("the wide-gamut or HDR colour space")
    for name in names:
        metadata.leave_out(name, "a PIL image has no room for it")
    return metadata


def _as_bytes(value: Any) -> Any:
    """Pillow reads a tag's text as Latin-1, but writes only ASCII unless it is given bytes."""
    if isinstance(value, dict):
        return {tag: _as_bytes(inner) for tag, inner in value.items()}
    if isinstance(value, str):
        return value.encode("latin-1" if max(value, default="") <= "\xff" else "utf-8")
    return value


def _tree(exif: Image.Exif) -> dict[int, Any]:
    tree = {tag: exif[tag] for tag in exif if tag not in LAYOUT_TAGS and tag != ExifTags.Base.Orientation}
    tree |= {group: dict(exif.get_ifd(group)) for group in (EXIF, GPS) if group in tree}
    if INTEROP in tree.get(EXIF, ()):
        tree[EXIF][INTEROP] = dict(exif.get_ifd(INTEROP))
    return dict(sorted(tree.items()))


def same_tags(image: Image.Image, other: Image.Image) -> bool:
    """Whether two images hold the same EXIF, as far as Pillow can read it."""
    try:
        first, second = (_tree(one.getexif()) | {XMP_TAG: None} for one in (image, other))
    except DAMAGED_EXIF:
        return True
    return repr(sorted(first.items())) == repr(sorted(second.items()))


def _add_exif(image: Image.Image, metadata: Metadata) -> None:
    """The stored block, unless there is none or the caller has changed `getexif()`."""
    block = stored if isinstance(stored := image.info.get("exif"), bytes) else b""
    try:
        (unedited := Image.Exif()).load(block)
        if repr(tree := _tree(image.getexif())) != repr(_tree(unedited)):
            if tree.get(EXIF, {}).pop(MAKER_NOTE, None):
                metadata.leave_out("the maker note", UNMOVABLE)
            if tree.pop(IPTC_TAG, None) and hasattr(image, "tag_v2"):
                metadata.add_iptc(image.tag_v2._tagdata[IPTC_TAG])  # Pillow decodes only its first number
            (edited := Image.Exif()).update(_as_bytes(tree))
            edited.endian = image.getexif().endian
            block = edited.tobytes()
    except DAMAGED_EXIF:
        if not block:
            metadata.leave_out("EXIF", DAMAGED)
    if block:
        metadata.add_exif(block)


def from_image(image: Image.Image) -> Metadata:
    """What Pillow has kept of a file's metadata, with the caller's changes."""
    metadata, info = Metadata(), image.info
    if isinstance(packet := info.get("xmp") or info.get("XML:com.adobe.xmp"), bytes | str):
        metadata.add_xmp(packet.encode() if isinstance(packet, str) else packet)
    _add_exif(image, metadata)
    if isinstance(resources := info.get("photoshop"), dict):
        sound = (photoshop.Resource(*pair) for pair in resources.items() if isinstance(pair[1], bytes))
        with metadata.reading("Photoshop's data"):
            metadata.add_resources(photoshop.dump(sound))
    if isinstance(last := info.get("comment"), bytes | str):
        comments = [body for name, body in getattr(image, "applist", ()) if name == "COM"]
        if comments[-1:] != [last]:
            comments = [last.encode(errors="replace") if isinstance(last, str) else last]
        metadata.texts += map(comment, comments)
    for keyword, value in info.items():
        is_text = isinstance(keyword, str) and isinstance(value, str) and image.format in (None, "PNG")
        if is_text and keyword not in {*_RESERVED_KEYS, "comment", "XML:com.adobe.xmp"}:
            metadata.add_text(Text(str(keyword), value.encode(errors="replace"), "utf-8"))
    return metadata
