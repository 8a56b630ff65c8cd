"""See that a corpus has a column, without reading it whole."""

import difflib
import re
from pathlib import Path

from latentseal.messages.columns import choose_column, matching_columns
from latentseal.messages.decoding import declared_encoding, unfenced
from latentseal.messages.delimited import find_header
from latentseal.messages.reader import read_columns

_SAMPLE_BYTES = 1 << 20


def require_column(path: Path, column: str, beside: str | None = None) -> None:
    """Refuse a file without `column`. `beside` is the messages' column, if `column` is another."""
    suffix = path.suffix.lower()
    wanted = [column] if beside is None else [beside or None, column]
    if suffix not in (".csv", ".tsv", ".json", ".jsonl", ".ndjson") or path.stat().st_size <= _SAMPLE_BYTES:
        next(read_columns(path, wanted), None)
        return
    with path.open("rb") as file:
        head = file.read(_SAMPLE_BYTES)
        file.seek((path.stat().st_size - _SAMPLE_BYTES) // 4 * 4)
        tail = file.read()
    encoding = declared_encoding(head) or "utf-8"
    start = re.sub("\r+\n?", "\n", head.decode(encoding, "replace").lstrip("\ufeff"))
    if suffix in (".csv", ".tsv"):
        names = find_header(unfenced(start), path, wanted[0])[2]
    else:
        keys = re.findall(r'"((?:[^"\\\n]|\\.){1,80})"\s*:', start + tail.decode(encoding, "replace"))
        names = list(dict.fromkeys(keys))
        # In one large object, the records may lie between the two samples.
        is_list = suffix != ".json" or start.lstrip().startswith("[")
        if not is_list and not difflib.get_close_matches(column, names, cutoff=0.8):
            return
    # Other names may be spelt with escapes or in a code page, which only the full reader undoes.
    if column.isascii() and not matching_columns(names, column):
        choose_column(names, column, path)
