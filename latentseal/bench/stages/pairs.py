"""Pair messages with covers, once, for all methods."""

import logging
from pathlib import Path

import pandas as pd

from latentseal.bench.evaluation.pairs import make_pairs
from latentseal.bench.storage.store import read_messages, write_parquet
from latentseal.cards.registry import Part
from latentseal.errors import LatentSealError
from latentseal.method import build_part
from latentseal.protocols import PayloadSpec

_COUNTING_BATCH = 128


def _longer_than(
    bits: int, messages: list[str], part: Part, payload: PayloadSpec | None, count: int
) -> list[str]:
    codec = build_part(part, payload=payload)
    if not hasattr(codec, "count_bits"):
        raise LatentSealError(f"{part.target} cannot define a -long split: it has no `count_bits`.")
    found: list[str] = []
    for start in range(0, len(messages), _COUNTING_BATCH):
        batch = messages[start : start + _COUNTING_BATCH]
        found += [text for text, length in zip(batch, codec.count_bits(batch), strict=True) if length > bits]
        if len(found) >= count:
            break
    return found


def pair(
    name: str,
    corpus: Path,
    covers: Path,
    count: int,
    derived_count: int,
    out: Path,
    long_codec: Part | None = None,
    long_payload: PayloadSpec | None = None,
    long_bits: int = 256,
) -> None:
    """The pairs of a corpus and of the splits derived from it."""
    test = read_messages(corpus)
    if not test:
        raise LatentSealError(f"The corpus '{name}' has no test messages.")
    splits = {name: (test, count), f"{name}-C": (read_messages(corpus, "hard"), derived_count)}
    if long_codec:
        long = _longer_than(long_bits, test, long_codec, long_payload, derived_count)
        splits[f"{name}-long"] = (long, derived_count)
    photos = pd.read_parquet(covers)
    for split, (messages, wanted) in splits.items():
        if len(messages) < wanted:
            logging.getLogger(__name__).warning(
                "%s: only %d messages for %d pairs.", split, len(messages), wanted
            )
    frames = [
        make_pairs(split, messages, photos, wanted)
        for split, (messages, wanted) in splits.items()
        if messages
    ]
    write_parquet(pd.concat(frames, ignore_index=True), out)
