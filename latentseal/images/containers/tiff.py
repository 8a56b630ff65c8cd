"""TIFF, whose metadata shares a directory with the layout of its pixels."""

from itertools import accumulate

from latentseal.images import tiff_tags
from latentseal.images.metadata import photoshop
from latentseal.images.metadata.record import IPTC_TAG, LAYOUT_TAGS, PHOTOSHOP_TAG, XMP_TAG, Metadata
from latentseal.images.tiff_tags import BYTE, LONG, RATIONAL, SHORT, UNDEFINED, Entry, Tags

_STRIP_OFFSETS, _STRIP_SIZES = 273, 279


def read(data: bytes, metadata: Metadata) -> None:
    metadata.add_exif(data)
    # Every TIFF has these, and the resolution travels in `Photo.info`.
    if {tag for _, tag in metadata.exif.entries} <= {282, 283, 296}:
        metadata.exif = Tags()


def bare(data: bytes) -> bytes:
    tags, following, _ = tiff_tags.parse(data)
    if (0, _STRIP_OFFSETS) in following.entries:
        raise ValueError("has several pages")
    layout = {key: entry for key, entry in tags.entries.items() if key[0] == 0 and key[1] in LAYOUT_TAGS}
    return tiff_tags.dump(Tags(tags.order, layout), data)


def write(data: bytes, metadata: Metadata) -> bytes:
    """A new file in the EXIF's byte order, on which its Unicode comments and maker notes depend."""
    layout, tags = tiff_tags.parse(data).tags, metadata.exif.copy()
    for (_, tag), entry in layout.entries.items():
        if entry.kind in (SHORT, LONG, RATIONAL):
            if tag in LAYOUT_TAGS or tags.entries.get((0, tag), (0,))[0] != entry.kind:
                tags.set_numbers(tag, entry.kind, layout.numbers(tag))
        else:
            tags.entries[0, tag] = entry
    wrapped = {
        XMP_TAG: Entry(BYTE, metadata.whole_xmp()),
        IPTC_TAG: Entry(UNDEFINED, metadata.iptc),
        PHOTOSHOP_TAG: Entry(BYTE, photoshop.dump(metadata.resources)),
    }
    tags.entries |= {(0, tag): entry for tag, entry in wrapped.items() if entry.value}
    starts, sizes = layout.numbers(_STRIP_OFFSETS), layout.numbers(_STRIP_SIZES)
    tags.set_numbers(_STRIP_OFFSETS, LONG, starts)
    first = len(tiff_tags.dump(tags))
    tags.set_numbers(_STRIP_OFFSETS, LONG, tuple(accumulate(sizes[:-1], initial=first)))
    strips = (memoryview(data)[start : start + size] for start, size in zip(starts, sizes, strict=True))
    return b"".join([tiff_tags.dump(tags), *strips])
