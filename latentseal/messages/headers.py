"""See that a corpus has a column, without reading it whole."""

import difflib
import re
from pathlib import Path

import webencodings

from latentseal.messages.columns import choose_column, matching_columns
from latentseal.messages.delimited import find_header
from latentseal.messages.reader import read_columns
from latentseal.support.decoding import decode

_SAMPLE_BYTES = 1 << 20


def require_column(path: Path, column: str, beside: str | None = None) -> None:
    """Refuse a file without `column`. `beside` is the messages' column, if `column` is another."""
    suffix = path.suffix.lower()
    wanted = [column] if beside is None else [beside or None, column]
    if path.stat().st_size <= _SAMPLE_BYTES:
        list(read_columns(path, wanted))  # A fault in any row then stops the run before it starts.
        return
    if suffix not in (".csv", ".tsv", ".json", ".jsonl", ".ndjson"):
        next(read_columns(path, wanted), None)
        return
    with path.open("rb") as file:
        head = file.read(_SAMPLE_BYTES)
        file.seek((path.stat().st_size - _SAMPLE_BYTES) // 4 * 4)
        tail = file.read()
    start = decode(head, path, is_whole=False)
    if suffix in (".csv", ".tsv"):
        names = find_header(start, path, wanted[0])[2]
    else:
        # A character may be cut where the samples meet.
        samples, _ = webencodings.decode(head + tail, "utf-8", errors="replace")
        keys = re.findall(r'"((?:[^"\\\n]|\\.){1,80})"\s*:', samples)
        names = list(dict.fromkeys(keys))
        # In one large object, the records may lie between the two samples.
        is_list = suffix != ".json" or start.lstrip().startswith("[")
        if not is_list and not difflib.get_close_matches(column, names, cutoff=0.8):
            return
    # Other names may be spelt with escapes, which only the full reader undoes.
    if column.isascii() and not matching_columns(names, column):
        choose_column(names, column, path)
