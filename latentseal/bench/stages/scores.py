"""Score the marked photos and the trials, and gather every method's rows."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentseal.bench.evaluation.adapters import Record, load_cover
from latentseal.bench.evaluation.attacking import in_trial_order
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import METRIC_STEP, Failure
from latentseal.bench.evaluation.marking import kept_mark
from latentseal.bench.evaluation.protocol import MethodSpec, Protocol, QualitySettings
from latentseal.bench.evaluation.scoring import (
    MetricRunner,
    as_samples,
    image_quality,
    score_jpeg,
    score_texts,
    with_columns,
    with_sent_payloads,
)
from latentseal.bench.results.files import read_parquets, write_parquet
from latentseal.bench.results.marks import read_marks
from latentseal.bench.results.records import without_lost_attacks
from latentseal.cards.schema import MetricCard
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec, Pixels


def score_quality(
    marks: list[Path], corpus: str, protocol: Protocol, quality: QualitySettings, out: Path
) -> None:
    """PSNR and SSIM of every mark, and the perceptual scores of the first pairs of `corpus`."""
    rows = []
    for pair, cover, marked in _kept_images(marks, protocol.cover_size, "quality"):
        sampled = quality.metrics if pair["corpus"] == corpus and pair["number"] < quality.pairs else ()
        scores = image_quality(cover, marked, [*sampled, *protocol.held_to], protocol.assets | quality.assets)
        rows.append({"sample": pair["sample"]} | scores)
    write_parquet(pd.DataFrame(rows), out)


def _kept_images(marks: list[Path], size: int | None, task: str) -> Iterator[tuple[Record, Pixels, Pixels]]:
    pairs = [pair for folder in marks for pair in read_marks(folder).to_dict("records") if pair["file"]]
    for pair in tqdm(pairs, desc=task, unit="pair"):
        marked = kept_mark(pair)
        assert not isinstance(marked, Failure)
        yield pair, load_cover(pair["path"], size, pair.get("sha256")), marked


def score_yardstick(covers: Path, size: int | None, quality: QualitySettings, out: Path) -> None:
    write_parquet(score_jpeg(pd.read_parquet(covers)[: quality.pairs], size, quality), out)


def score(decoded: Path, sbert: Path | None, out: Path) -> None:
    """Compare one shard's decoded texts with their messages."""
    trials = pd.read_parquet(decoded)
    write_parquet(score_texts(trials, sbert) if len(trials) else trials, out)


def gather_scores(
    method: str,
    corpora: list[str],
    attacks: list[str],
    scored: list[Path],
    out: Path,
    quality: Sequence[Path] = (),
    marks: Sequence[Path] = (),
) -> None:
    """The target `main` takes the PSNR from the `marks`, in place of each corpus's `quality`."""
    joined = []
    for corpus in corpora:
        shards = [file for file in scored if file.parent.name == corpus]
        joined.append(_joined(shards, [file for file in quality if file.stem == corpus], attacks))
    trials = pd.concat(joined, ignore_index=True)
    if (unattacked := trials[trials["attack"] == "identity"])["failure"].notna().all():
        first = unattacked.iloc[0]
        raise LatentSealError(f"It failed on every photo. On {first['cover']}, {first['failure']}")
    if marks:
        psnr = pd.concat([rows.set_index("sample")["psnr"] for rows in map(read_marks, marks) if len(rows)])
        trials = trials.join(psnr, on="sample")
    write_parquet(as_samples(method, trials), out)


def _joined(parts: Sequence[Path], quality: Sequence[Path], attacks: Sequence[str]) -> pd.DataFrame:
    """The shards' trials. A marked image's scores go to all of its trials."""
    trials, scores = in_trial_order(read_parquets(parts), attacks), read_parquets(quality)
    return trials.join(scores.set_index("sample"), on="sample") if len(scores) else trials


def metric(
    card: MetricCard,
    sources: list[Path],
    protocol: Protocol,
    out: Path,
    under_cards: Sequence[Path] = (),
    payload: PayloadSpec | None = None,
) -> None:
    """One of the config's `metrics`, on one entrant's scored texts, marked photos or soft values."""
    runner = MetricRunner(card)
    if isinstance(runner.built, Failure):
        raise LatentSealError(runner.built.cause.removeprefix(f"{METRIC_STEP}: "))
    if runner.kind == "image":
        images = _kept_images(sources, protocol.cover_size, card.name)
        rows = pd.DataFrame({"sample": pair["sample"]} | runner.of_image(*both) for pair, *both in images)
    else:
        trials = read_parquets([*sources, *under_cards])
        trials = with_sent_payloads(trials, payload, protocol.seed) if payload else trials
        scores = runner.of_texts(trials) if runner.kind == "text" else runner.of_payloads(trials)
        rows = trials[["sample", "attack"]].join(scores)
    write_parquet(rows, out)


def _with_metrics(trials: pd.DataFrame, metrics: Sequence[str], values: Sequence[Path]) -> pd.DataFrame:
    """`values` has a file for each metric whose job has not failed."""
    for name in metrics:
        if len(rows := read_parquets([file for file in values if file.stem == name])):
            keys = [key for key in ("sample", "attack") if key in rows]
            trials = with_columns(trials, [trials[keys].merge(rows, "left", keys).drop(columns=keys)])
        elif name not in trials:
            trials = trials.assign(**{name: np.nan})
    return trials


def gather_samples(
    parts: list[Path], metrics: dict[str, list[str]], results: Path, out: Path, values: Sequence[Path] = ()
) -> None:
    """`parts` and `metrics` are by method."""
    frames = []
    for part in parts:
        own = [file for file in values if file.parents[1].name == part.stem]
        frames.append(_with_metrics(pd.read_parquet(part), metrics[part.stem], own))
    write_parquet(without_lost_attacks(pd.concat(frames, ignore_index=True), results), out)


def score_payloads(
    spec: MethodSpec,
    received: list[Path],
    attacks: list[str],
    metrics: list[str],
    seed: int,
    out: Path,
    nulls: Path,
    under_cards: Sequence[Path] = (),
    quality: Sequence[Path] = (),
    values: Sequence[Path] = (),
) -> None:
    trials = _joined([*received, *under_cards], quality, attacks)
    rows, counts = Evaluator(spec).score_payloads(trials, seed)
    write_parquet(_with_metrics(rows, metrics, values), out)
    write_parquet(counts, nulls)


def gather_payloads(
    channels: list[str], parts: list[Path], null_parts: list[Path], results: Path, out: Path, nulls: Path
) -> None:
    if not len(counts := read_parquets(null_parts)):
        raise LatentSealError(f"No channel could read an unmarked cover: {', '.join(channels)}.")
    write_parquet(without_lost_attacks(read_parquets(parts), results, on_payloads=True), out)
    write_parquet(counts, nulls)
