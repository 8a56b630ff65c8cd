"""Score how much a photo has changed since its description was sealed, and say what has."""

from collections.abc import Sequence
from typing import NamedTuple

from latentseal.descriptions.detector import Detection
from latentseal.descriptions.explain import Comparison
from latentseal.descriptions.objects import describe, evidence

OBJECT_THRESHOLD = 1.36
"""The threshold for DETR's lists of objects, from results/reference/security/tables/tamper.csv."""
SENTENCE_THRESHOLD = 0.69
"""For sentences: 5% false alarms on two people's captions of a photo (benchmarks/caption_threshold.py)."""

_NO_EVIDENCE = -10.0
_NEARLY_AS_LIKELY = 1.5
"""In log-odds. Weaker evidence than the strongest by more than this is not named."""


class Change(NamedTuple):
    current: str
    """What the photo shows now."""
    score: float
    """Above a threshold, the photo counts as changed."""
    removed: list[str]
    added: list[str]


def of_objects(sealed: str, detections: Sequence[Detection]) -> Change:
    """The score is the log-odds of the likeliest change."""
    found = evidence(sealed, detections)
    score = found[0].log_odds if found else _NO_EVIDENCE
    named = [each for each in found if each.log_odds >= score - _NEARLY_AS_LIKELY]
    removed, added = ([each.kind for each in named if each.is_added == side] for side in (False, True))
    return Change(describe(detections), score, removed, added)


def of_sentences(comparison: Comparison) -> Change:
    """The score is 1 minus their similarity."""
    return Change(comparison.current, 1 - comparison.similarity, comparison.removed, comparison.added)
