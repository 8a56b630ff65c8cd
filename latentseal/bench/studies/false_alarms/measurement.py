"""Attack unmarked photos, and ask by each rule whether they hold a mark."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from latentseal.bench.data.pairs import with_random_payloads
from latentseal.bench.evaluation.adapters import MethodAdapter
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.marking import Marked, cover_of
from latentseal.bench.stats.payloads import detection_threshold
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.false_alarms import FalseAlarms
from latentseal.keys import derive_seed
from latentseal.metrics.bits import unit
from latentseal.protocols import PayloadSpec

_COLUMNS = ["attack", "cover", "variant", "level", "alarm", "failure"]


def measure(settings: FalseAlarms, context: MethodContext) -> pd.DataFrame:
    """Return a row for each cover, attack and rule. The rule is in `variant`, and its claim in `level`."""
    evaluator, protocol = context.build_evaluator(), context.protocol
    pairs = context.first_pairs(settings.pairs).drop_duplicates("cover")

    def unmarked() -> Iterator[Marked]:
        for pair in pairs.to_dict("records"):
            cover = cover_of(pair, protocol.cover_size)
            yield Marked(pair, cover, cover)

    trials = evaluator.read(unmarked(), context.attacks, protocol.seed, built=context.built_attacks)
    frames: list[pd.DataFrame] = []
    if evaluator.payload:
        pairs = with_random_payloads(pairs, evaluator.payload, protocol.seed).assign(bits=np.nan)
        with_payloads = trials.join(pairs.set_index("sample")["payload"], on="sample")
        frames += _payload_rules(with_payloads, evaluator.payload, settings, protocol.seed)
    if evaluator.carries_text:
        frames += _text_rules(evaluator.decode(trials, pairs, protocol.seed), evaluator, settings.level)
    rows = pd.concat(frames or [trials[:0]], ignore_index=True)
    return rows.reindex(columns=_COLUMNS).assign(method=evaluator.name)


def _text_rules(read: pd.DataFrame, evaluator: Evaluator, level: float) -> Iterator[pd.DataFrame]:
    adapter = evaluator.adapter
    judge = adapter.method if isinstance(adapter, MethodAdapter) else evaluator.codec
    claimed = getattr(judge, "false_accept_rate", np.nan)
    yield read.assign(variant="Trusts a message", level=claimed, alarm=read["trusted"].astype(bool))
    if read["confidence"].notna().any():
        is_high = read["confidence"] >= -np.log10(level)
        yield read.assign(variant="Score as a p-value", level=level, alarm=is_high)


def _payload_rules(
    trials: pd.DataFrame, spec: PayloadSpec, settings: FalseAlarms, seed: int
) -> Iterator[pd.DataFrame]:
    threshold, _ = detection_threshold(spec.kind, spec.size, settings.level)
    if np.isnan(threshold):
        return

    def rule(name: str, rows: pd.DataFrame, scores: NDArray) -> pd.DataFrame:
        return rows.assign(variant=name, level=settings.level, alarm=scores >= threshold)

    for _, rows in trials.groupby("attack", sort=False):
        soft = np.stack(rows["soft"].tolist())
        own_payloads = np.stack(rows["payload"].tolist())
        yield rule("Detects a random payload", rows, _scores(soft, own_payloads, spec).diagonal())
        if settings.payload:
            signs = np.resize([1.0 if bit == "1" else -1.0 for bit in settings.payload], (1, spec.size))
            yield rule("Detects the given payload", rows, _scores(soft, signs, spec)[:, 0])
            continue
        rng = np.random.default_rng(derive_seed(seed, "fixed payloads"))
        scores = _scores(soft, rng.standard_normal((settings.candidates, spec.size)), spec)
        chooses = ((rows["fold"] == "calibration") & rows["failure"].isna()).to_numpy()
        reports = (rows["fold"] == "report").to_numpy()
        if chooses.any():
            worst = scores[chooses].mean(axis=0).argmax()
            name = f"Detects the worst of {settings.candidates:,} payloads"
            yield rule(name, rows[reports], scores[reports, worst])


def _scores(soft: NDArray, payloads: NDArray, spec: PayloadSpec) -> NDArray:
    """Return the bits right, or the cosine, of each reading against each payload."""
    if spec.kind == "vector":
        return unit(soft) @ unit(payloads).T
    agreement = np.where(soft > 0, 1.0, -1.0) @ np.where(payloads > 0, 1.0, -1.0).T
    return (spec.size + agreement) / 2
