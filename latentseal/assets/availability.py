"""Check, before any job starts, that every asset is at hand or can be fetched."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor

from latentseal.assets.entries import entry
from latentseal.assets.probe import probe
from latentseal.assets.store import PathLike
from latentseal.errors import LatentSealError

_PATIENCE_SECONDS = 20
"""A wrong "missing" stops a run, so the check before one waits longer than the doctor does."""


def missing(
    names: Iterable[str], *, paths: Mapping[str, PathLike] | None = None, data: PathLike | None = None
) -> dict[str, str]:
    """Say why each asset that is neither local nor reachable is missing, and how to supply it."""
    given, names = paths or {}, sorted(set(names))

    def problem(name: str) -> str | None:
        found = probe(name, path=given.get(name), data=data, timeout=_PATIENCE_SECONDS)
        if found.state in ("local", "reachable") or found.is_busy:  # The download waits for a busy server.
            return None
        return f"{name} ({entry(name).origin}): {found.advice}"

    with ThreadPoolExecutor(len(names) or 1) as pool:
        return {name: line for name, line in zip(names, pool.map(problem, names), strict=True) if line}


def require(
    names: Iterable[str], *, paths: Mapping[str, PathLike] | None = None, data: PathLike | None = None
) -> None:
    """Raise one error that names every asset that is neither local nor reachable."""
    if problems := missing(names, paths=paths, data=data):
        raise missing_error(problems.values())


def missing_error(problems: Iterable[str]) -> LatentSealError:
    return LatentSealError("\n  ".join(["These assets are missing:", *problems]))
