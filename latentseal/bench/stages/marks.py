"""Encode each message, embed it once, and keep the marked photo."""

from pathlib import Path

import pandas as pd
from tqdm import tqdm

from latentseal.bench.data.pairs import random_pairs
from latentseal.bench.evaluation.adapters import Record
from latentseal.bench.evaluation.evaluator import COVERS_TRIED, Evaluator
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.protocol import MethodSpec, Protocol, Shard
from latentseal.bench.results.files import write_json, write_parquet
from latentseal.bench.results.marks import keep_image, write_index
from latentseal.watermark.strength import measure_psnr


def try_method(
    spec: MethodSpec, protocol: Protocol, out: Path, covers: Path | None = None, pairs: Path | None = None
) -> None:
    """Stop a method before its long jobs if it cannot work at all.

    A channel is given `covers`, and a whole method `pairs`.
    """
    if covers and spec.payload:
        rows = random_pairs(pd.read_parquet(covers), COVERS_TRIED**2, spec.payload, protocol.seed)
    else:
        rows = pd.read_parquet(str(pairs))
    write_json({"cover": Evaluator(spec).try_out(rows, protocol)}, out)


def encode(spec: MethodSpec, pairs: Path, shard: Shard, seed: int, out: Path) -> None:
    write_parquet(Evaluator(spec).encode(shard.of(pd.read_parquet(pairs)), seed), out)


def mark(spec: MethodSpec, protocol: Protocol, shard: Shard, pairs: Path, out: Path) -> None:
    _keep_marks(spec, protocol, shard.of(pd.read_parquet(pairs)), out)


def mark_payloads(
    spec: MethodSpec,
    protocol: Protocol,
    shard: Shard,
    covers: Path,
    count: int,
    reuse_covers: bool,
    out: Path,
) -> None:
    assert spec.payload
    pairs = random_pairs(pd.read_parquet(covers), count, spec.payload, protocol.seed)
    _keep_marks(spec, protocol, shard.of(pairs if reuse_covers else pairs.drop_duplicates("cover")), out)


def _keep_marks(spec: MethodSpec, protocol: Protocol, pairs: pd.DataFrame, out: Path) -> None:
    rows: list[Record] = []
    marks = Evaluator(spec).mark(pairs.to_dict("records"), protocol)
    for pair, cover, image in tqdm(marks, total=len(pairs), desc="mark", unit="pair"):
        if isinstance(image, Failure):
            rows.append({"failure": image.cause})
            continue
        assert not isinstance(cover, Failure)
        rows.append(keep_image(image, pair, out) | {"psnr": measure_psnr(cover, image)})
    write_index(pairs, rows, out)
