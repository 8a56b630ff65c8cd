"""Take each metric on the trials. One that raises or gives NaN loses its own values, and nothing else."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentseal.bench.data.pairs import with_random_payloads
from latentseal.bench.evaluation.adapters import Record, load_cover
from latentseal.bench.evaluation.failures import METRIC_STEP, Failure, attempt, attempt_each
from latentseal.bench.evaluation.marking import scorer
from latentseal.bench.evaluation.protocol import UNMARKED, QualitySettings
from latentseal.bench.results.layout import METRIC_FAILURE
from latentseal.bench.stats.payloads import null_counts
from latentseal.cards.building import build_part, call_metric
from latentseal.cards.schema import MetricCard
from latentseal.keys import derive_seed
from latentseal.metrics.catalog import BIT_METRICS, IMAGE_METRICS, PERCEPTUAL, TEXT_METRICS, built_in
from latentseal.metrics.image import Scorer, jpeg_reference
from latentseal.protocols import PayloadSpec, Pixels

SAMPLE_COLUMNS = [
    *("method", "corpus", "attack", "suite", "cover", "sample", "fold", "message", "decoded"),
    *(*TEXT_METRICS, "cosine", "confidence", "trusted", "psnr", "ssim", "attack_psnr", "bits"),
    *(*PERCEPTUAL, "failure"),
]
PAYLOAD_COLUMNS = [
    *("channel", "kind", "size", "attack", "suite", "cover", "sample", "fold"),
    *(*BIT_METRICS, *IMAGE_METRICS, "failure"),
]
_NO_NUMBER = Failure(f"{METRIC_STEP}: It returned NaN.")


class MetricRunner:
    """Gives a metric's column, and NAME_failure with the cause wherever it gave no number."""

    def __init__(self, card: MetricCard, build: Callable[[], Any] | None = None) -> None:
        self.card, self.name, self.kind, self._build = card, card.name, card.metric.kind, build

    @cached_property
    def built(self) -> Any | Failure:
        def build() -> Any:
            self.card.require_modules()
            return self._build() if self._build else build_part(self.card.metric)

        return attempt(METRIC_STEP, build, self.name)

    def of_texts(self, trials: pd.DataFrame) -> pd.DataFrame:
        """Of `message` and `decoded`. Equal pairs are scored once."""
        texts = pd.Series([*zip(trials["message"], trials["decoded"], strict=True)], trials.index, object)
        codes, distinct = pd.factorize(texts[asked := self._is_asked(trials)])
        scores = self._scores([*distinct])
        return self._columns(asked, [scores[code] for code in codes])

    def of_payloads(self, trials: pd.DataFrame) -> pd.DataFrame:
        """Of `payload` and `soft`."""
        rows = trials[asked := self._is_asked(trials)]
        return self._columns(asked, self._scores([*zip(rows["payload"], rows["soft"], strict=True)]))

    def of_image(self, cover: Pixels, marked: Pixels) -> Record:
        if min(cover.shape[:2]) < self.card.metric.smallest_side:
            return {self.name: np.nan}
        (score,) = self._scores([(cover, marked)])
        if isinstance(score, Failure):
            return {self.name: np.nan, self.name + METRIC_FAILURE: score.cause}
        return {self.name: score}

    def _is_asked(self, trials: pd.DataFrame) -> pd.Series:
        """A failed trial must count against its method, even if the metric cannot score what is not there."""
        if "failure" in trials and self.card.metric.failed_score is not None:
            return trials["failure"].isna()
        return pd.Series(True, trials.index)

    def _scores(self, pairs: Sequence[tuple[Any, Any]]) -> list[float | Failure]:
        if not pairs or isinstance(self.built, Failure):
            return [self.built for _ in pairs]
        size, scores = getattr(self.built, "batch_size", len(pairs)), []
        for batch in (pairs[start : start + size] for start in range(0, len(pairs), size)):
            scores += attempt_each(
                METRIC_STEP, partial(call_metric, self.built, self.kind), batch, [self.name] * len(batch)
            )
        return [_NO_NUMBER if isinstance(score, float) and math.isnan(score) else score for score in scores]

    def _columns(self, asked: pd.Series, scores: Sequence[float | Failure]) -> pd.DataFrame:
        values, causes = np.full(len(asked), self.card.metric.failed_score, float), np.full(len(asked), None)
        values[asked] = [np.nan if isinstance(score, Failure) else score for score in scores]
        causes[asked] = [score.cause if isinstance(score, Failure) else None for score in scores]
        failures = {self.name + METRIC_FAILURE: causes} if any(causes) else {}
        return pd.DataFrame({self.name: values, **failures}, asked.index)


def with_columns(trials: pd.DataFrame, added: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """`added` are in the order of the `trials`, and replace columns of the same name."""
    return trials.assign(**{name: frame[name].to_numpy() for frame in added for name in frame})


def _with_layout(trials: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    causes = [name for name in trials if name.endswith(METRIC_FAILURE)]
    return trials.reindex(columns=[*columns, *causes]).astype({"failure": "str"})


def score_texts(trials: pd.DataFrame, sbert: Path | None = None) -> pd.DataFrame:
    """Add `exact`, `bleu4` and `sbert` to rows of `message` and `decoded`."""
    metrics = [MetricRunner(built_in(name)) for name in ("exact", "bleu4")]
    if sbert is not None:
        part = built_in("sbert").metric.with_args({"model": str(sbert)}, "sbert")
        metrics.append(MetricRunner(built_in("sbert"), partial(build_part, part)))
    scored = with_columns(trials.assign(sbert=np.nan), (metric.of_texts(trials) for metric in metrics))
    return scored.astype({"exact": bool})


def as_samples(method: str, trials: pd.DataFrame) -> pd.DataFrame:
    """Trials with their text scores as rows of samples.parquet."""
    return _with_layout(trials.assign(method=method), SAMPLE_COLUMNS)


def scored(messages: list[str], decoded: list[str]) -> pd.DataFrame:
    """`exact` and `bleu4` for each message, which `item` numbers."""
    rows = score_texts(pd.DataFrame({"message": messages, "decoded": decoded}))
    return rows[["exact", "bleu4"]].assign(item=pd.factorize(rows["message"])[0])


def with_sent_payloads(trials: pd.DataFrame, spec: PayloadSpec, seed: int) -> pd.DataFrame:
    """A random payload follows from the seed and the sample's name, so the trials need not store it."""
    drawn = with_random_payloads(trials[["sample"]].drop_duplicates(), spec, seed)
    return trials.join(drawn.set_index("sample"), on="sample")


def as_payload_trials(channel: str, trials: pd.DataFrame, spec: PayloadSpec) -> pd.DataFrame:
    """Trials with their `payload` and `soft` values as rows of payloads.parquet."""
    trials = with_columns(trials, (MetricRunner(built_in(name)).of_payloads(trials) for name in BIT_METRICS))
    return _with_layout(trials.assign(channel=channel, kind=spec.kind, size=spec.size), PAYLOAD_COLUMNS)


def null_trials(channel: str, trials: pd.DataFrame, spec: PayloadSpec, seed: int) -> pd.DataFrame:
    """Each unmarked cover's reading against many more payloads, as rows of payload_nulls.parquet."""
    unmarked = trials[(trials["attack"] == UNMARKED) & trials["failure"].isna()].drop_duplicates("cover")
    counts = [
        null_counts(soft, spec.kind, np.random.default_rng(derive_seed(seed, "nulls", cover))).assign(
            channel=channel, cover=cover
        )
        for cover, soft in zip(unmarked["cover"], unmarked["soft"], strict=True)
    ]
    return pd.concat(counts, ignore_index=True) if counts else pd.DataFrame()


def image_quality(
    cover: Pixels, marked: Pixels, metrics: Sequence[str] = (), assets: Mapping[str, Path] | None = None
) -> Record:
    """PSNR, SSIM, and these further metrics of the project's."""
    scores: Record = {}
    for name in dict.fromkeys(["psnr", "ssim", *metrics]):
        scores |= _image_metric(name, scorer(assets or {})).of_image(cover, marked)
    return scores


@cache
def _image_metric(name: str, loader: Scorer) -> MetricRunner:
    return MetricRunner(built_in(name), partial(loader.metric, name))


def score_jpeg(covers: pd.DataFrame, size: int | None, quality: QualitySettings) -> pd.DataFrame:
    """The JPEG reference of each of the `covers`, which have the columns `cover` and `path`."""
    rows = []
    for row in covers.to_dict("records"):
        cover = load_cover(row["path"], size, row.get("sha256"))
        scores = image_quality(cover, jpeg_reference(cover), quality.metrics, quality.assets)
        rows.append({"cover": row["cover"]} | scores)
    return pd.DataFrame(rows)
