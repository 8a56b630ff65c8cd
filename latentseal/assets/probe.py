"""Ask whether an asset could be had, and how large it is, without downloading it."""

from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from latentseal.assets.entries import CocoSample, Hub, Url, Wheel, entry
from latentseal.assets.network import PROBE_SECONDS, RequestError, offline_switch
from latentseal.assets.origins import Origin, origin_of
from latentseal.assets.packages import is_on_index
from latentseal.assets.store import PathLike, can_fetch, how_to_supply, is_local
from latentseal.errors import LatentSealError

State = Literal["local", "reachable", "denied", "unreachable", "not asked"]

_PATIENT_SECONDS = 20
"""A wrong "missing" stops a run, so the check before one waits longer than the doctor."""
_GATED = "it is gated; accept its terms on the hub, then set HF_TOKEN"


class Probe(NamedTuple):
    state: State
    bytes: int | None
    """Still to download, if the source tells. A part of another asset has that one's size."""
    gated: bool
    advice: str
    """One line."""


def probe(
    name: str, *, path: PathLike | None = None, data: PathLike | None = None, offline: bool = False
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
        return Probe("not asked", None, gated, f"{switch} forbids its download. {how_to_supply(name)}")
    if offline:
        return Probe("not asked", None, gated, f"It is not here; a run fetches it from {item.origin}.")
    origin = origin_of(name)
    try:
        size = _size(origin, PROBE_SECONDS)
    except LatentSealError as error:
        if origin.is_usable():
            return Probe("local", 0, gated, "Nothing to download.")
        denied = _is_denial(error)
        token = "Accept its terms on the hub, then set HF_TOKEN. " if denied and gated else ""
        advice = f"Cannot get it: {_worded(error)}. {token}{how_to_supply(name)}"
        return Probe("denied" if denied else "unreachable", None, gated, advice)
    left = None if size is None else max(0, size - origin.slot.unfinished_bytes())
    return Probe("reachable", left, gated, f"A run fetches it from {item.origin}.")


def obstacle(name: str) -> str | None:
    """Why the source would not serve the asset, if so. A server that is only busy is left to the download."""
    origin = origin_of(name)
    if origin.is_usable():
        return None
    if switch := forbidding_switch(name):
        return f"{switch} is set"
    gated = isinstance(origin.item.source, Hub) and origin.item.source.gated
    if gated and not has_token():
        return _GATED
    try:
        _size(origin, _PATIENT_SECONDS)
    except LatentSealError as error:
        if isinstance(error, RequestError) and error.status and error.may_pass:
            return None
        return _GATED if gated and _is_denial(error) else _worded(error)
    return None


def forbidding_switch(name: str) -> str | None:
    """The environment variable that forbids the asset's download, if one does. pip has its own settings."""
    source = origin_of(name).item.source
    return None if isinstance(source, Wheel) else offline_switch(hub=isinstance(source, Hub))


def has_token() -> bool:
    from huggingface_hub import get_token

    return bool(get_token())


def _is_denial(error: LatentSealError) -> bool:
    return isinstance(error, RequestError) and error.status in (401, 403)


def _worded(error: LatentSealError) -> str:
    return str(error).rstrip(".")


def _size(origin: Origin, timeout: int) -> int | None:
    """The size of the whole download, if the source tells. Raises if the source would not serve it."""
    from latentseal.assets.web import ask_size

    match source := origin.item.source:
        case Url():
            return ask_size(source.url, timeout)
        case Hub():
            from latentseal.assets.hub import ask_repository_size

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
