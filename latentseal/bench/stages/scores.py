"""Score the marked photos and the trials, and gather every method's rows."""

from collections.abc import Iterator, Mapping, Sequence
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
from latentseal.cards.registry import MetricCard
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec, Pixels
from latentseal.support.settings import Settings

Scores = dict[str, Path | None]
"""By metric, the file of one entrant's values. None where the metric's job failed."""


def look(marks: list[Path], corpus: str, protocol: Protocol, quality: QualitySettings, out: Path) -> None:
    """PSNR and SSIM of every mark, and the perceptual scores of the first pairs of `corpus`."""
    rows = []
    for pair, cover, marked in _kept_images(marks, protocol.cover_size, "look"):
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


def jpeg_scores(covers: Path, size: int | None, quality: QualitySettings, out: Path) -> None:
    write_parquet(score_jpeg(pd.read_parquet(covers)[: quality.pairs], size, quality), out)


def score(decoded: Path, sbert: Path | None, out: Path) -> None:
    """Compare one shard's decoded texts with their messages."""
    trials = pd.read_parquet(decoded)
    write_parquet(score_texts(trials, sbert) if len(trials) else trials, out)


def gather_scores(
    method: str,
    scored: dict[str, list[Path]],
    quality: dict[str, Path | None],
    attacks: list[str],
    out: Path,
    marks: Sequence[Path] = (),
) -> None:
    """`scored` and `quality` are by corpus. The target `main` takes the PSNR from the `marks` instead."""
    joined = [_joined(parts, quality.get(corpus), attacks) for corpus, parts in scored.items()]
    trials = pd.concat(joined, ignore_index=True)
    if (unattacked := trials[trials["attack"] == "identity"])["failure"].notna().all():
        first = unattacked.iloc[0]
        raise LatentSealError(f"It failed on every photo. On {first['cover']}, {first['failure']}")
    if marks:
        psnr = pd.concat([rows.set_index("sample")["psnr"] for rows in map(read_marks, marks) if len(rows)])
        trials = trials.join(psnr, on="sample")
    write_parquet(as_samples(method, trials), out)


def _joined(parts: Sequence[Path | None], quality: Path | None, attacks: Sequence[str]) -> pd.DataFrame:
    """The shards' trials. A marked image's scores go to all of its trials."""
    trials, scores = in_trial_order(read_parquets(parts), attacks), read_parquets([quality])
    return trials.join(scores.set_index("sample"), on="sample") if len(scores) else trials


def metric(
    card: MetricCard,
    sources: list[Path | None],
    protocol: Protocol,
    out: Path,
    payload: PayloadSpec | None = None,
) -> None:
    """One of the config's `metrics`, on one entrant's scored texts, marked photos or soft values."""
    runner = MetricRunner(card)
    if isinstance(runner.built, Failure):
        raise LatentSealError(runner.built.cause.removeprefix(f"{METRIC_STEP}: "))
    if runner.kind == "image":
        images = _kept_images([*filter(None, sources)], protocol.cover_size, card.name)
        rows = pd.DataFrame({"sample": pair["sample"]} | runner.of_image(*both) for pair, *both in images)
    else:
        trials = read_parquets(sources)
        trials = with_sent_payloads(trials, payload, protocol.seed) if payload else trials
        scores = runner.of_texts(trials) if runner.kind == "text" else runner.of_payloads(trials)
        rows = trials[["sample", "attack"]].join(scores)
    write_parquet(rows, out)


def _with_metrics(trials: pd.DataFrame, scores: Scores) -> pd.DataFrame:
    for name, file in scores.items():
        if len(rows := read_parquets([file])):
            keys = [key for key in ("sample", "attack") if key in rows]
            trials = with_columns(trials, [trials[keys].merge(rows, "left", keys).drop(columns=keys)])
        elif name not in trials:
            trials = trials.assign(**{name: np.nan})
    return trials


def gather_samples(
    parts: dict[str, Path | None], metrics: Mapping[str, Scores], results: Path, out: Path
) -> None:
    """Both are by method."""
    frames = [_with_metrics(pd.read_parquet(file), metrics[method]) for method, file in parts.items() if file]
    write_parquet(without_lost_attacks(pd.concat(frames, ignore_index=True), results), out)


class Sent(Settings):
    """One channel's files. None stands for a job that failed."""

    payload: PayloadSpec
    distortions: list[Path | None]
    cards: list[Path | None]
    quality: Path | None
    metrics: Scores


def gather_payloads(
    channels: dict[str, Sent], attacks: list[str], seed: int, results: Path, out: Path, nulls: Path
) -> None:
    frames, counts = [], []
    for channel, sent in channels.items():
        if all(sent.distortions):
            trials = _joined([*sent.distortions, *sent.cards], sent.quality, attacks)
            rows, tried = Evaluator(MethodSpec(name=channel, payload=sent.payload)).score_payloads(
                trials, seed
            )
            frames.append(_with_metrics(rows, sent.metrics))
            counts += [tried] if len(tried) else []
    if not counts:
        raise LatentSealError("No channel could read an unmarked cover.")
    write_parquet(without_lost_attacks(pd.concat(frames, ignore_index=True), results, on_payloads=True), out)
    write_parquet(pd.concat(counts, ignore_index=True), nulls)
