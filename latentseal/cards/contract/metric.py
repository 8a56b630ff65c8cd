"""The rules of a metric."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from latentseal.cards.building import build_part, call_metric
from latentseal.cards.contract.covers import synthetic_cover
from latentseal.cards.contract.outcomes import Outcome, expect, run_each
from latentseal.cards.schema import MetricCard

_SENT = ["A red bus waits outside the old station.", "Two dogs run along the beach at dawn."]
_GARBLED = ["Nine cold soups hum quietly for lunch", "qz vvx 71 kk plomb ytt"]


def _examples(kind: str) -> tuple[Sequence[Any], Sequence[Any]]:
    """What was sent, and a badly damaged copy."""
    rng = np.random.default_rng(0)
    if kind == "text":
        return _SENT, _GARBLED
    if kind == "bits":
        return [*rng.choice([-1.0, 1.0], (2, 64))], [*rng.standard_normal((2, 64))]
    covers = [synthetic_cover(257, 331), synthetic_cover(200, 192)]
    return covers, [(each + rng.normal(0, 25, each.shape)).clip(0, 255).astype(np.uint8) for each in covers]


def check_metric(card: MetricCard) -> Iterator[Outcome]:
    """Each rule's outcome, as it is found."""
    card.require_modules()
    part, metric = card.metric, build_part(card.metric)
    sent, damaged = _examples(part.kind)

    def scores(first: Sequence[Any], second: Sequence[Any]) -> np.ndarray:
        return np.array(call_metric(metric, part.kind, [*zip(first, second, strict=True)]))

    def gives_numbers() -> None:
        """it returns a number for each pair, within its range"""
        values, (low, high) = scores([*sent, *sent], [*sent, *damaged]), part.ends
        expect(not np.isnan(values).any(), "it returned NaN")
        is_within = (values >= low - 1e-4) & (values <= high + 1e-4)
        expect(is_within.all(), f"it returned {values[is_within.argmin()]:g}, outside [{low:g}, {high:g}]")

    def has_its_direction() -> None:
        """a perfect copy scores better than a damaged one"""
        perfect, worse = scores(sent, sent).mean(), scores(sent, damaged).mean()
        expect(
            perfect > worse if part.higher_is_better else perfect < worse,
            f"they score {perfect:g} and {worse:g}; is `higher_is_better` right?",
        )

    def ignores_the_batch() -> None:
        """a pair scores the same alone as in a batch"""
        together = scores(sent, damaged)
        alone = [scores([one], [other])[0] for one, other in zip(sent, damaged, strict=True)]
        expect(
            np.allclose(together, alone, rtol=1e-3, atol=1e-5, equal_nan=True),
            f"it gave {together}, then {alone}",
        )

    def takes_an_empty_reading() -> None:
        """an empty reading gets a number"""
        nothing = "" if part.kind == "text" else np.zeros_like(sent[0])
        expect(not np.isnan(scores(sent[:1], [nothing])[0]), "it returned NaN")

    yield from run_each(gives_numbers, has_its_direction, ignores_the_batch)
    if part.kind != "image":
        yield from run_each(takes_an_empty_reading)
