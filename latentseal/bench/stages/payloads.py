"""Judge a channel alone: send random payloads, and compare what comes back."""

from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.harness import ChannelLink
from latentseal.bench.evaluation.pairs import numbered_pairs, with_random_payloads
from latentseal.bench.evaluation.shards import join_shards, run_shard
from latentseal.bench.evaluation.trials import PERCEPTUAL, UNMARKED, Looks, PlannedAttack, Protocol
from latentseal.bench.stats.payloads import null_counts, payload_scores
from latentseal.bench.storage.store import read_parquets, write_parquet
from latentseal.cards.registry import Part
from latentseal.errors import LatentSealError
from latentseal.keys import derive_seed
from latentseal.method import build_part
from latentseal.protocols import PayloadSpec

COLUMNS = [
    *("channel", "kind", "size", "attack", "suite", "cover", "sample", "fold", "bit_accuracy", "cosine"),
    *("psnr", "ssim", *PERCEPTUAL),
]


def send_payloads(
    label: str,
    part: Part,
    payload: PayloadSpec,
    covers: Path,
    count: int,
    reuse_covers: bool,
    attacked: int | None,
    attacks: list[PlannedAttack],
    protocol: Protocol,
    shard: tuple[int, int],
    pair_limit: int | None,
    out: Path,
    unmarked: Path | None = None,
    looks: Looks | None = None,
) -> None:
    pairs = with_random_payloads(numbered_pairs("random", covers, count), payload, protocol.seed)
    if not reuse_covers:
        pairs = pairs.drop_duplicates("cover")
    link, in_full = ChannelLink(build_part(part)), pairs["number"] < (attacked or count)
    unattacked = [attack for attack in attacks if attack.name in ("identity", UNMARKED)]
    trials = pd.concat(
        run_shard(link, rows, some, protocol, label, shard, pair_limit, unmarked, looks)
        for rows, some in ((pairs[in_full], attacks), (pairs[~in_full], unattacked))
        if len(rows) and some
    )
    if len(trials):
        sent = np.stack(pairs.set_index("sample").loc[trials["sample"], "payload"].tolist())
        if (soft := np.stack(trials["soft"].tolist())).shape != sent.shape:
            raise LatentSealError(
                f"{part.target} reads {soft.shape[-1]} values, but its card says {payload.size}."
            )
        trials = trials.assign(
            kind=payload.kind, size=payload.size, **payload_scores(sent, soft, payload.kind)
        )
    write_parquet(trials, out)


def gather_payloads(parts: dict[str, list[Path]], seed: int, out: Path, nulls: Path) -> None:
    """`parts` is by channel. Each unmarked cover's reading is also tried against many more payloads."""
    frames, counts = [], []
    for channel, files in parts.items():
        trials = join_shards(read_parquets(files)).assign(channel=channel)
        frames.append(trials.reindex(columns=COLUMNS))
        for row in trials[trials["attack"] == UNMARKED].drop_duplicates("cover").to_dict("records"):
            rng = np.random.default_rng(derive_seed(seed, "nulls", row["cover"]))
            counts.append(
                null_counts(row["soft"], row["kind"], rng).assign(channel=channel, cover=row["cover"])
            )
    write_parquet(pd.concat(frames, ignore_index=True), out)
    write_parquet(pd.concat(counts, ignore_index=True), nulls)
