"""Choose the column that holds the messages."""

import re
from collections.abc import Collection

from latentseal.errors import LatentSealError, suggest
from latentseal.support.escape import printable

# The second group serves only when the first is absent, as such columns often stand beside the message.
_USUAL_NAMES = (("text", "message", "caption", "sentence", "extract"), ("description", "prompt"))
FILE_HEADER = re.compile(r"(image|img|photo|picture)?(file)?(name|path|id)?s?")
"""What a column that tells the photos apart is usually called, as `header_word` spells it."""


def header_word(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def matching_columns(header: Collection[str], wanted: str | None) -> list[str]:
    """The names that are `wanted`, or else usual for messages, ignoring case and padding."""
    groups = (
        [{wanted.strip().casefold()}]
        if wanted
        else [{*names, *(f"{name}s" for name in names)} for names in _USUAL_NAMES]
    )
    matches = ([name for name in header if name.strip().casefold() in group] for group in groups)
    return next(filter(None, matches), [])


def choose_column(header: list[str], wanted: str | None, where: object) -> str:
    if wanted is not None and header.count(wanted) == 1:
        return wanted
    found = matching_columns(header, wanted)
    if len(found) == 1:
        return found[0]
    if found:
        raise LatentSealError(f"{where}: the columns {found} could each hold the messages; name or keep one.")
    shown = [name[:40] for name in header[:20]]
    if wanted:
        raise LatentSealError(f"{where}: no column '{wanted}'. {suggest(wanted, map(printable, shown))}")
    raise LatentSealError(
        f"{where}: no column 'text', 'message' or 'caption' among {shown}; name the column (--column)."
    )
