"""The error that the project raises for a user's mistake, and its warning."""

import difflib
from collections.abc import Collection, Iterable


class LatentSealError(Exception):
    """A refusal whose message says what is wrong and how to put it right."""


class ChangedFileError(LatentSealError):
    """A file is no longer the one that was recorded."""


class LatentSealWarning(UserWarning):
    """The work was done, but something was left out or changed on the way."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = sorted(known)
    if near := difflib.get_close_matches(name, names, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Known: {', '.join(names) or 'none'}."


def one_line(error: BaseException, most: int = 300) -> str:
    """The message, after the error's type unless it is a refusal of ours."""
    words = " ".join(str(error).split())
    if not isinstance(error, LatentSealError):
        words = ": ".join(filter(None, [type(error).__name__, words]))
    return words if len(words) <= most else f"{words[: most - 1]}…"


def must_be_known(name: str, known: Collection[str], what: str, where: str) -> None:
    if name not in known:
        raise LatentSealError(f"{where}: unknown {what} '{name}'. {suggest(name, known)}")
