"""Let a job be done a second time without its start-up, so that the two can be timed apart."""

from collections.abc import Callable
from typing import Any

_stores: list[dict[str, Any]] = []


def keep_what_is_built() -> None:
    """Have `built` keep its results until the process ends."""
    _stores.append({})


def built(key: str, build: Callable[[], Any]) -> Any:
    """A new one, unless this process keeps what it builds and has one for the key."""
    store = _stores[0] if _stores else {}
    if key not in store:
        store[key] = build()
    return store[key]
