"""Turn one cell of a table or record into its message, or into its several captions."""

from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.columns import matching_columns

_FEWEST_WORDS = 4


def as_texts(cell: Any, where: str) -> list[str]:
    """The messages of a cell, without blank ones. A list holds one in each item."""
    if not isinstance(cell := _unwrapped(cell), list):
        return [text] if (text := as_text(cell, where)) else []
    texts = [text for item in cell if (text := as_text(_unwrapped(item), where))]
    if len(texts) >= _FEWEST_WORDS and all(text.isascii() and " " not in text for text in texts):
        raise LatentSealError(
            f"{where}: found a list of single words, which may be one sentence; "
            "join them, or give each message a record of its own."
        )
    return texts


def _unwrapped(item: Any) -> Any:
    """A caption may be a record itself. Karpathy's keep the text as `raw`, beside its `tokens`."""
    if isinstance(item, dict):
        names = matching_columns(item, "raw") or matching_columns(item, None)
        if len(names) == 1:
            return item[names[0]]
    return item


def as_text(cell: Any, where: str) -> str:
    try:
        if isinstance(cell, bytes):
            cell = cell.decode()
        if isinstance(cell, str):
            cell.encode()  # JSON can spell half of a surrogate pair, which no tokenizer accepts.
            return cell.strip()
    except UnicodeError as error:
        raise LatentSealError(f"{where}: not valid Unicode.") from error
    if cell is None:
        return ""
    if type(cell) is int:
        return str(cell)
    raise LatentSealError(
        f"{where}: expected text, found a {'mapping' if isinstance(cell, dict) else type(cell).__name__}."
    )
