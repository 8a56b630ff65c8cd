"""Pair messages with covers, once, for all methods."""

import logging
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from latentseal.bench.data.long_messages import find_long
from latentseal.bench.data.pairs import given_pairs, make_pairs
from latentseal.bench.data.photo_lookup import find_covers
from latentseal.bench.data.settings import CorpusSource
from latentseal.bench.results.files import read_json, write_json, write_parquet
from latentseal.bench.results.provenance import HARD, LONG
from latentseal.cards.building import build_part
from latentseal.cards.schema import Part
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec

logger = logging.getLogger(__name__)

FEWEST_HARD = 10
"""A `-C` split of fewer messages is left out, unless as few pairs were asked for."""


def pair(
    name: str,
    corpus: Path,
    covers: Path,
    count: int | None,
    derived_count: int,
    out: Path,
    long_codec: Part | None = None,
    long_payload: PayloadSpec | None = None,
    long_bits: int = 256,
    long_source: CorpusSource | None = None,
    photo_sources: list[str] | None = None,
    test_only: bool = False,
) -> None:
    """The pairs of a corpus and of the splits derived from it, and beside them notes on what was left out.

    Without a `count`, each message gets a pair. With the covers' `photo_sources`, it keeps its photo.
    """
    photos = pd.read_parquet(covers)
    test, hard = (pd.read_parquet(corpus / f"{split}.parquet") for split in ("test", "hard"))
    if test.empty:
        raise LatentSealError(f"The corpus '{name}' has no test messages.")
    notes = []
    places = None
    if photo_sources:
        places, faults = find_covers(test["document"].tolist(), photo_sources, photos)
        if not places:
            raise LatentSealError(f"The corpus '{name}' has no pair: {' '.join(faults)}")
        notes += [f"{name}: {fault}" for fault in faults]
        test, hard = (rows[rows["document"].isin(places.keys())] for rows in (test, hard))

    def pairs_of(split: str, rows: pd.DataFrame, wanted: int) -> pd.DataFrame:
        if places is None:
            return _dealt_out(split, rows["text"].tolist(), photos, wanted)
        return given_pairs(
            split, rows["text"].tolist(), rows["document"].map(places).tolist(), photos, wanted
        )

    frames = [pairs_of(name, test, count or len(test))]
    if test_only or places:
        notes += [f"{name}: {loss}" for loss in _losses(corpus, len(test), len(frames[0]))]
    if places and (unnamed := len(photos) - len(set(places.values()))):
        notes.append(f"{name}: {unnamed:,} of {len(photos):,} covers have no test message, and get no pair.")

    if test_only:
        notes.append(f"{name}-C is left out: there is no training text for a message to be novel against.")
    elif len(hard) < (fewest := min(FEWEST_HARD, derived_count)):
        notes.append(f"{name}-C is left out: it has {len(hard)} of the {fewest} messages that it needs.")
    else:
        frames.append(pairs_of(name + HARD, hard, derived_count))

    if long_codec:
        codec = build_part(long_codec, payload=long_payload)
        if not hasattr(codec, "count_bits"):
            raise LatentSealError(f"{long_codec.target} cannot define a -long split: it has no `count_bits`.")
        long, note = find_long(corpus, long_source, codec.count_bits, long_bits, derived_count)
        notes.append(f"{name}-long: {note}")
        if long:
            frames.append(_dealt_out(name + LONG, long, photos, derived_count))

    for note in notes:
        logger.warning("%s", note)
    write_json(notes, out.with_suffix(".notes.json"))
    write_parquet(pd.concat(frames, ignore_index=True), out)


def _dealt_out(split: str, messages: list[str], photos: pd.DataFrame, count: int) -> pd.DataFrame:
    if len(messages) < count:
        logger.warning("%s: only %d messages for %d pairs.", split, len(messages), count)
    return make_pairs(split, messages, photos, count)


def _losses(corpus: Path, messages: int, pairs: int) -> Iterator[str]:
    """What a user who gave these very texts or pairs would miss."""
    stats = read_json(corpus / "stats.json")
    if cut := stats["cut"]["test"]:
        verb = "cut to" if stats["sampling"] == "truncate" else "parts of texts longer than"
        yield (
            f"{cut:,} of {stats['splits']['test']['samples']:,} test messages are {verb} "
            f"{stats['max_tokens']} tokens; raise `max_tokens` to keep them whole."
        )
    if pairs < messages:
        yield f"`pairs` lets only {pairs:,} of its {messages:,} test messages be used."
