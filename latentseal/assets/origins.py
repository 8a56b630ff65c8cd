"""Where an asset comes from, and where our cache keeps it."""

import pkgutil
from pathlib import Path
from typing import NamedTuple

from latentseal.assets import packages, snapshots
from latentseal.assets.cache import Slot
from latentseal.assets.earlier import earlier_slot
from latentseal.assets.entries import Entry, Hub, Installed, Part, Url, Wheel, entry
from latentseal.assets.network import offline_switch
from latentseal.errors import LatentSealError


class Origin(NamedTuple):
    """An asset's source, and its place in our cache."""

    item: Entry
    slot: Slot

    @property
    def hub(self) -> Hub | None:
        """The asset's repository, if the files are used where huggingface_hub keeps them."""
        return self.item.source if isinstance(self.item.source, Hub) and not self.item.convert else None

    def is_here(self) -> bool:
        if self.slot.exists() or isinstance(self.item.source, Installed):
            return True
        if not isinstance(source := self.item.source, Hub):
            return False
        return snapshots.is_usable(source) if offline_switch(hub=True) else snapshots.is_whole(source)

    def is_usable(self) -> bool:
        """Whether the hub's cache holds enough of it to do without the hub."""
        return isinstance(source := self.item.source, Hub) and snapshots.is_usable(source)

    def fetch(self, out: Path, scratch: Path) -> dict[str, str]:
        """Fill `out`, and return the facts to record."""
        fetched = scratch / "fetched" if self.item.convert else out
        facts = {}
        fetched.mkdir(exist_ok=True)
        match source := self.item.source:
            case Wheel():
                packages.unpack_wheel(source, fetched, scratch)
            case Installed():
                packages.copy_installed(source, fetched)
            case Url():
                from latentseal.assets.web import fetch_url  # The network libraries load only for a fetch.

                facts = fetch_url(source, fetched, scratch, self.item.file)
            case Hub():
                fetched = hub_snapshot(source).folder
                facts = {"revision": fetched.name}
            case _:
                raise LatentSealError("it has no download")
        if self.item.convert:
            pkgutil.resolve_name(self.item.convert)(fetched, out)
        return facts


def hub_snapshot(source: Hub) -> snapshots.Snapshot:
    from latentseal.assets.hub import fetch_snapshot

    return fetch_snapshot(source)


def origin_of(name: str, commit: str | None = None) -> Origin:
    """`commit` replaces the branch of a repository that is not pinned."""
    item = entry(name)
    if isinstance(item.source, Part):
        return origin_of(item.source.of)
    slot = Slot(f"{name.replace('/', '--')}-{item.fingerprint}")
    if not slot.exists():
        slot = earlier_slot(name, item) or slot
    if commit and isinstance(item.source, Hub) and not item.source.commit:
        item = item.model_copy(update={"source": item.source.model_copy(update={"revision": commit})})
    return Origin(item, slot)
