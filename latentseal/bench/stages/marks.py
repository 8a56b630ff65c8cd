"""Encode each message, embed it once, and keep the marked photo."""

from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentseal.bench.data.pairs import random_pairs
from latentseal.bench.evaluation.adapters import Link, Record, build_link
from latentseal.bench.evaluation.evaluator import encode_pairs
from latentseal.bench.evaluation.failures import Failure, attempt
from latentseal.bench.evaluation.marking import mark_pairs
from latentseal.bench.evaluation.protocol import Carrier, Protocol, Share, benchmark_key
from latentseal.bench.results.files import write_json, write_parquet
from latentseal.bench.results.marks import keep_image, write_index
from latentseal.cards.building import build_part
from latentseal.cards.registry import Part
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec
from latentseal.watermark.strength import measure_psnr

_COVERS_TRIED = 6


def encode(codec: Part, payload: PayloadSpec, pairs: Path, share: Share, seed: int, out: Path) -> None:
    rows = share.of(pd.read_parquet(pairs))
    write_parquet(encode_pairs(build_part(codec, payload=payload), rows, seed) if len(rows) else rows, out)


def try_method(
    carrier: Carrier, protocol: Protocol, out: Path, covers: Path | None = None, pairs: Path | None = None
) -> None:
    """Stop a method before its long jobs if it can neither mark nor read any of a few covers.

    A channel is given `covers`, and a whole method `pairs`.
    """
    if covers and carrier.payload:
        rows = random_pairs(covers, _COVERS_TRIED**2, carrier.payload, protocol.seed)
    else:
        rows = pd.read_parquet(str(pairs))
    rows = rows.drop_duplicates("cover")
    spread = np.unique(np.linspace(0, len(rows) - 1, _COVERS_TRIED).astype(int))
    link, failures = build_link(carrier), {}
    for pair in rows.iloc[spread].to_dict("records"):
        if (failure := _round_trip(link, pair, protocol)) is None:
            return write_json({"cover": pair["cover"]}, out)
        failures[pair["cover"]] = failure.cause
    cover, cause = next(iter(failures.items()))
    raise LatentSealError(f"It failed on all {len(failures)} photos that were tried. On {cover}, {cause}")


def _round_trip(link: Link, pair: dict, protocol: Protocol) -> Failure | None:
    ((_, _, image),) = mark_pairs(link, [pair], protocol)
    if isinstance(image, Failure):
        return image
    read = attempt("extract", lambda: link.read([image], benchmark_key(protocol.seed))[0], pair["cover"])
    return read if isinstance(read, Failure) else None


def mark(carrier: Carrier, protocol: Protocol, share: Share, pairs: Path, out: Path) -> None:
    _keep_marks(carrier, protocol, share.of(pd.read_parquet(pairs)), out)


def mark_payloads(
    carrier: Carrier,
    protocol: Protocol,
    share: Share,
    covers: Path,
    count: int,
    reuse_covers: bool,
    out: Path,
) -> None:
    assert carrier.payload
    pairs = random_pairs(covers, count, carrier.payload, protocol.seed)
    _keep_marks(carrier, protocol, share.of(pairs if reuse_covers else pairs.drop_duplicates("cover")), out)


def _keep_marks(carrier: Carrier, protocol: Protocol, pairs: pd.DataFrame, out: Path) -> None:
    marks = mark_pairs(build_link(carrier), pairs.to_dict("records"), protocol) if len(pairs) else iter(())
    rows: list[Record] = []
    for pair, cover, image in tqdm(marks, total=len(pairs), desc="mark", unit="pair"):
        if isinstance(image, Failure):
            rows.append({"failure": image.cause})
            continue
        assert not isinstance(cover, Failure)
        rows.append(keep_image(image, pair, out) | {"psnr": measure_psnr(cover, image)})
    write_index(pairs, rows, out)
