"""Embed within the budget."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from latentseal.bench.evaluation.adapters import Adapter, Record, load_cover
from latentseal.bench.evaluation.failures import Failure, attempt, attempt_each
from latentseal.bench.evaluation.protocol import Protocol
from latentseal.errors import LatentSealError
from latentseal.metrics import hold_to_budget
from latentseal.metrics.image import Scorer
from latentseal.protocols import Pixels
from latentseal.support.recorded import checked_file
from latentseal.watermark.strength import match_psnr

NO_COVER = Failure("cover: not loaded")
"""In place of a cover that no trial needs."""


class Marked(NamedTuple):
    pair: Record
    cover: Pixels | Failure
    image: Pixels | Failure


def embed_to_budget(
    adapter: Adapter, protocol: Protocol, given: Sequence[tuple[Pixels, Record]]
) -> list[Pixels]:
    """Mark each cover with its pair's message."""
    if protocol.budget is None:
        marks = adapter.embed([cover.copy() for cover, _ in given], [pair for _, pair in given], protocol)
        if len(marks) != len(given):
            raise LatentSealError(f"It gave {len(marks)} images for {len(given)} covers.")
        return [
            match_psnr(cover, np.array(marked), protocol.psnr)
            for (cover, _), marked in zip(given, marks, strict=True)
        ]

    def embed(cover: Pixels, pair: Record, psnr: float) -> NDArray:
        return np.array(adapter.embed([cover.copy()], [pair], protocol.at_psnr(psnr))[0])

    judge = scorer(protocol.assets)
    return [
        hold_to_budget(cover, partial(embed, cover, pair), protocol.budget, judge, protocol.psnr)
        for cover, pair in given
    ]


def cover_of(pair: Record, size: int | None) -> Pixels | Failure:
    return attempt("cover", partial(load_cover, pair["path"], size, pair.get("sha256")), pair["cover"])


def kept_mark(pair: Record) -> Pixels | Failure:
    """The photo that a job kept for the pair."""
    return failure_of(pair) or np.array(Image.open(checked_file(pair["file"], pair.get("file_sha256"))))


def mark_pairs(adapter: Adapter, pairs: Sequence[Record], protocol: Protocol) -> Iterator[Marked]:
    """Each pair with its cover and its marked copy. A pair that has failed already stays failed."""
    for start in range(0, len(pairs), adapter.batch_size):
        batch = pairs[start : start + adapter.batch_size]
        covers = [cover_of(pair, protocol.cover_size) for pair in batch]
        sound = [
            (cover, pair)
            for cover, pair in zip(covers, batch, strict=True)
            if not isinstance(cover, Failure) and not failure_of(pair)
        ]
        work = partial(embed_to_budget, adapter, protocol)
        made = iter(attempt_each("embed", work, sound, [pair["cover"] for _, pair in sound]))
        for cover, pair in zip(covers, batch, strict=True):
            if earlier_failure := failure_of(pair):
                yield Marked(pair, cover, earlier_failure)
            elif isinstance(cover, Failure):
                yield Marked(pair, cover, cover)
            else:
                yield Marked(pair, cover, next(made))


def failure_of(row: Record) -> Failure | None:
    return Failure(cause) if isinstance(cause := row.get("failure"), str) else None


_scorer = cache(Scorer)


def scorer(assets: Mapping[str, Path]) -> Scorer:
    return _scorer(assets.get("lpips-alexnet"), assets.get("cvvdp-calibration"))
