"""Print text that anyone may have written, without obeying it and without showing the key."""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from latentseal.support.escape import printable

DONE, NOTHING_TRUSTED, BAD_INPUT = 0, 1, 2

# Blanking a shorter key would garble ordinary words, and so give it away.
_SHORTEST_HIDDEN_KEY = 6
_secrets: list[str] = []


def hide(secret: str) -> None:
    """Blank `secret` in every later note, should a slip of the user's or a plugin put it there."""
    if len(secret) >= _SHORTEST_HIDDEN_KEY:
        _secrets.extend([secret, repr(secret)[1:-1]])


@contextmanager
def hiding(secrets: Iterable[str]) -> Iterator[None]:
    for secret in secrets:
        hide(secret)
    try:
        yield
    finally:
        _secrets.clear()


def redact(text: str) -> str:
    for secret in _secrets:
        text = text.replace(secret, "<key>")
    return text


def _write(text: str, stream: TextIO, keep_lines: bool) -> None:
    from tqdm import tqdm

    text = re.sub(r"[^\n\t]+", lambda part: printable(part[0]), text) if keep_lines else printable(text)
    encoding = stream.encoding or "utf-8"
    with tqdm.external_write_mode(nolock=True):  # A progress bar stays below what is printed.
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def show(text: str, keep_lines: bool = False) -> None:
    """Print a result."""
    _write(text, sys.stdout, keep_lines)


def note(text: str, keep_lines: bool = False) -> None:
    """Print an error or a remark."""
    _write(redact(text), sys.stderr, keep_lines)


def show_json(**fields: Any) -> None:
    """Print one line of strict, ASCII-only JSON."""
    for name, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            fields[name] = None if math.isnan(value) else math.copysign(sys.float_info.max, value)
    show(json.dumps(fields))


def show_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        show("  ".join(map(str.ljust, row, widths)).rstrip())
