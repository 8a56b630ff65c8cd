"""Ask whether an asset could be had, and how large it is, without downloading it."""

from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from latentseal.assets.entries import CocoSample, Hub, Url, Wheel, entry
from latentseal.assets.network import GATED, RequestError, offline_switch
from latentseal.assets.origins import Origin, origin_of
from latentseal.assets.packages import is_on_index
from latentseal.assets.store import PathLike, can_fetch, how_to_supply, is_local
from latentseal.errors import LatentSealError

State = Literal["local", "reachable", "denied", "unreachable", "not asked"]


class Probe(NamedTuple):
    state: State
    bytes: int | None
    """Still to download, if the source tells. A part of another asset has that one's size."""
    gated: bool
    advice: str
    """One line."""
    is_busy: bool = False
    """Whether the server asked us to come back later."""


def probe(
    name: str,
    *,
    path: PathLike | None = None,
    data: PathLike | None = None,
    offline: bool = False,
    timeout: int = 4,
) -> Probe:
    """`path` and `data` are those of `locate`. With `offline`, no server is asked."""
    item = entry(name)
    gated = isinstance(item.source, Hub) and item.source.gated
    if is_local(name, path=path, data=data):
        return Probe("local", 0, gated, "Nothing to download.")
    if path is not None:
        return Probe("unreachable", None, gated, f"Nothing is at {path}, the path given for it.")
    if not can_fetch(name):
        return Probe("unreachable", None, gated, f"It has no download. {how_to_supply(name)}")
    if switch := forbidding_switch(name):
        advice = f"{switch} is set, which forbids its download. {how_to_supply(name)}"
        return Probe("not asked", None, gated, advice)
    if offline:
        return Probe("not asked", None, gated, f"It is not here; a run fetches it from {item.origin}.")
    origin = origin_of(name)
    try:
        if gated and not has_token():
            raise RequestError(GATED, 401)
        size = _size(origin, timeout)
    except LatentSealError as error:
        if origin.is_usable():
            return Probe("local", 0, gated, "Nothing to download.")
        advice = f"Cannot get it: {str(error).rstrip('.')}. {how_to_supply(name)}"
        if not isinstance(error, RequestError) or error.status is None:
            return Probe("unreachable", None, gated, advice)
        state: State = "denied" if error.status in (401, 403) else "unreachable"
        return Probe(state, None, gated, advice, is_busy=error.may_pass)
    left = None if size is None else max(0, size - origin.slot.unfinished_bytes())
    return Probe("reachable", left, gated, f"A run fetches it from {item.origin}.")


def forbidding_switch(name: str) -> str | None:
    """The environment variable that forbids the asset's download, if one does. pip has its own settings."""
    source = origin_of(name).item.source
    return None if isinstance(source, Wheel) else offline_switch(hub=isinstance(source, Hub))


def has_token() -> bool:
    from huggingface_hub import get_token

    return bool(get_token())


def _size(origin: Origin, timeout: int) -> int | None:
    """The size of the whole download, if the source tells. Raises if the source would not serve it."""
    from latentseal.assets.hub import ask_repository_size  # The network libraries are slow to import.
    from latentseal.assets.web import ask_size

    match source := origin.item.source:
        case Url():
            return ask_size(source.url, timeout)
        case Hub():
            return ask_repository_size(source, timeout)
        case CocoSample():
            try:
                ask_size(urlsplit(source.url)._replace(path="").geturl(), timeout)
            except RequestError as error:
                # Only annotations name the photos, so any answer from their server has to do.
                if error.status is None:
                    raise
        case Wheel():
            if not is_on_index(source.requirement, timeout):
                raise LatentSealError(f"pip's index does not answer, or lacks {source.requirement}")
    return None
