"""Encode, transmit, decode and score."""

from pathlib import Path

import pandas as pd

from latentseal.bench.evaluation.harness import (
    ChannelLink,
    Link,
    MethodLink,
    decode_trials,
    encode_pairs,
    load_cover,
)
from latentseal.bench.evaluation.metrics import as_samples
from latentseal.bench.evaluation.shards import join_shards, run_shard
from latentseal.bench.evaluation.trials import Looks, PlannedAttack, Protocol
from latentseal.bench.storage.store import read_parquets, write_parquet
from latentseal.cards.registry import Part
from latentseal.method import build_part
from latentseal.protocols import PayloadSpec


def encode(codec: Part, payload: PayloadSpec, pairs: Path, seed: int, out: Path) -> None:
    write_parquet(encode_pairs(build_part(codec, payload=payload), pd.read_parquet(pairs), seed), out)


def read_covers(
    part: Part, covers: Path, count: int, size: int | None, shard: tuple[int, int], out: Path
) -> None:
    """What the channel extracts from this shard's share of the first `count` covers."""
    rows, link = pd.read_parquet(covers)[:count][shard[0] :: shard[1]], ChannelLink(build_part(part))
    readings = [link.read([load_cover(path, size).copy()], "")[0] for path in rows["path"]]
    write_parquet(pd.DataFrame(readings, columns=["soft"]).assign(cover=rows["cover"].tolist()), out)


def transmit(
    label: str,
    part: Part,
    whole_method: bool,
    pairs: Path,
    attacks: list[PlannedAttack],
    protocol: Protocol,
    shard: tuple[int, int],
    pair_limit: int | None,
    out: Path,
    unmarked: Path | None = None,
    looks: Looks | None = None,
) -> None:
    """Run the pairs whose covers fall in this shard through the attacks."""
    link: Link = MethodLink(build_part(part)) if whole_method else ChannelLink(build_part(part))
    rows = pd.read_parquet(pairs)
    write_parquet(run_shard(link, rows, attacks, protocol, label, shard, pair_limit, unmarked, looks), out)


def decode(
    codec: Part | None, payload: PayloadSpec | None, sent: Path, received: list[Path], seed: int, out: Path
) -> None:
    trials = join_shards(read_parquets(received))
    if codec is not None:
        trials = decode_trials(build_part(codec, payload=payload), trials, pd.read_parquet(sent), seed)
    write_parquet(trials, out)


def score(method: str, decoded: list[Path], sbert: Path | None, out: Path) -> None:
    write_parquet(as_samples(method, read_parquets(decoded), sbert), out)
