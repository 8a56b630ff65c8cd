"""Score the marked photos and the trials, and gather every method's rows."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentseal.bench.data.pairs import with_random_payloads
from latentseal.bench.evaluation.adapters import load_cover
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import kept_mark
from latentseal.bench.evaluation.protocol import PERCEPTUAL, UNMARKED, Looks, Protocol
from latentseal.bench.evaluation.scoring import as_samples, score_jpeg, visibility
from latentseal.bench.results.files import read_parquets, write_parquet
from latentseal.bench.results.marks import read_marks
from latentseal.bench.results.records import without_lost_attacks
from latentseal.bench.stats.payloads import null_counts, payload_scores
from latentseal.errors import LatentSealError
from latentseal.keys import derive_seed
from latentseal.protocols import PayloadSpec
from latentseal.support.settings import Settings

PAYLOAD_COLUMNS = [
    *("channel", "kind", "size", "attack", "suite", "cover", "sample", "fold", "bit_accuracy", "cosine"),
    *("psnr", "ssim", *PERCEPTUAL, "failure"),
]


def look(marks: list[Path], corpus: str, protocol: Protocol, looks: Looks, out: Path) -> None:
    """PSNR and SSIM of every mark, and the perceptual scores of the first pairs of `corpus`."""
    # The budget's own score is taken on every image, to show that it was met.
    held = [name for name in PERCEPTUAL if protocol.budget and protocol.budget.metric == name]
    pairs = [pair for folder in marks for pair in read_marks(folder).to_dict("records") if pair["file"]]
    rows = []
    for pair in tqdm(pairs, desc="look", unit="pair"):
        is_sampled = pair["corpus"] == corpus and pair["number"] < looks.pairs
        metrics = [*dict.fromkeys([*looks.metrics * is_sampled, *held])]
        cover, marked = load_cover(pair["path"], protocol.cover_size, pair.get("sha256")), kept_mark(pair)
        assert not isinstance(marked, Failure)
        rows.append(
            {"sample": pair["sample"]} | visibility(cover, marked, metrics, protocol.assets | looks.assets)
        )
    write_parquet(pd.DataFrame(rows), out)


def yardstick(covers: Path, size: int | None, looks: Looks, out: Path) -> None:
    write_parquet(score_jpeg(pd.read_parquet(covers)[: looks.pairs], size, looks), out)


def join_shards(
    parts: Sequence[Path | None], looks: Sequence[Path | None], attacks: Sequence[str]
) -> pd.DataFrame:
    """In an order that depends neither on the shards nor on when an attack was added.

    A marked image's scores go to all of its trials.
    """
    trials, places = read_parquets(parts), {name: place for place, name in enumerate(attacks)}
    trials = trials.assign(place=trials["attack"].map(places)).sort_values(["sample", "place"])
    if len(scores := read_parquets(looks)):
        trials = trials.join(scores.set_index("sample"), on="sample")
    return trials.drop(columns="place").reset_index(drop=True)


def require_a_success(trials: pd.DataFrame) -> None:
    if (unattacked := trials[trials["attack"] == "identity"])["failure"].notna().all():
        first = unattacked.iloc[0]
        raise LatentSealError(f"It failed on every photo. On {first['cover']}, {first['failure']}")


def score(
    method: str,
    decoded: dict[str, list[Path]],
    looks: dict[str, Path | None],
    attacks: list[str],
    sbert: Path | None,
    out: Path,
) -> None:
    """`decoded` and `looks` are by corpus."""
    trials = [join_shards(parts, [looks[corpus]], attacks) for corpus, parts in decoded.items()]
    require_a_success(joined := pd.concat(trials, ignore_index=True))
    write_parquet(as_samples(method, joined, sbert), out)


def gather_samples(parts: list[Path | None], results: Path, out: Path) -> None:
    write_parquet(without_lost_attacks(read_parquets(parts), results), out)


def score_main(
    method: str,
    decoded: dict[str, list[Path]],
    marks: list[Path],
    attacks: list[str],
    sbert: Path | None,
    out: Path,
) -> None:
    """Of the scores of image quality it has only the PSNR, which marking has already taken."""
    trials = pd.concat([join_shards(parts, [], attacks) for parts in decoded.values()], ignore_index=True)
    require_a_success(trials)
    psnr = pd.concat([rows.set_index("sample")["psnr"] for rows in map(read_marks, marks) if len(rows)])
    write_parquet(as_samples(method, trials.join(psnr, on="sample"), sbert), out)


class Sent(Settings):
    """One channel's files. None is a gap."""

    payload: PayloadSpec
    distortions: list[Path | None]
    cards: list[Path | None]
    looks: Path | None


def _scored(sent: Sent, attacks: list[str], seed: int) -> pd.DataFrame:
    trials = join_shards([*sent.distortions, *sent.cards], [sent.looks], attacks)
    drawn = with_random_payloads(trials[["sample"]].drop_duplicates(), sent.payload, seed).set_index("sample")
    payloads = np.stack(drawn.loc[trials["sample"], "payload"].tolist())
    scores = payload_scores(payloads, np.stack(trials["soft"].tolist()), sent.payload.kind)
    scores["bit_accuracy"][trials["failure"].notna().to_numpy()] = 0.5
    return trials.assign(kind=sent.payload.kind, size=sent.payload.size, **scores)


def gather_payloads(
    channels: dict[str, Sent], attacks: list[str], seed: int, results: Path, out: Path, nulls: Path
) -> None:
    """Each unmarked cover's reading is also tried against many more payloads."""
    frames, counts = [], []
    for channel, sent in channels.items():
        if not all(sent.distortions):
            continue
        trials = _scored(sent, attacks, seed).assign(channel=channel)
        frames.append(trials.reindex(columns=PAYLOAD_COLUMNS).astype({"failure": "str"}))
        unmarked = trials[(trials["attack"] == UNMARKED) & trials["failure"].isna()]
        for row in unmarked.drop_duplicates("cover").to_dict("records"):
            rng = np.random.default_rng(derive_seed(seed, "nulls", row["cover"]))
            counts.append(
                null_counts(row["soft"], row["kind"], rng).assign(channel=channel, cover=row["cover"])
            )
    if not counts:
        raise LatentSealError("No channel could read an unmarked cover.")
    write_parquet(without_lost_attacks(pd.concat(frames, ignore_index=True), results, on_payloads=True), out)
    write_parquet(pd.concat(counts, ignore_index=True), nulls)
