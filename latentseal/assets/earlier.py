"""Find what an earlier release cached under another folder name.

Fetching it anew could take 18 GB, and a model that is converted anew may get another digest, which would
outdate the models trained from it. Only the download is compared, so an asset that is to be unpacked or
converted in another way needs a new name.
"""

import re
from pathlib import Path

from latentseal.assets.cache import Slot, slot_names
from latentseal.assets.entries import Entry, Hub, Url
from latentseal.assets.pins import accepted


def earlier_slot(name: str, item: Entry) -> Slot | None:
    """An intact folder of this asset that holds the pinned download, or a package's copy of it."""
    if not isinstance(item.source, Url | Hub):
        return None
    pattern = re.compile(rf"{re.escape(name)}-(copy-)?[0-9a-f]{{10}}")
    for slot in map(Slot, filter(pattern.fullmatch, slot_names())):
        if slot.intact() and fetched_as(slot.record()["facts"]) in (None, item.pin, *accepted()):
            return slot
    return None


def fetched_as(facts: dict[str, str]) -> str | None:
    """The digest or the commit of a download. A package's copy, checked file by file, has none on record."""
    return facts.get("download_sha256") or facts.get("revision")


def file_in(slot: Slot, item: Entry) -> Path:
    """The asset's file or folder. A package may have given the file another name."""
    if item.file and isinstance(item.source, Url) and not fetched_as(slot.record()["facts"]):
        names = {digest: name for name, digest in slot.digests().items()}
        return slot.folder / names.get(item.source.files.get(item.file, ""), item.file)
    return slot.folder / (item.file or "")
