"""Score how much a photo has changed since its description was sealed, and say what has."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from latentseal.descriptions.detector import Detection
from latentseal.descriptions.objects import describe, evidence
from latentseal.metrics.text import sentence_similarity

OBJECT_THRESHOLD = 1.36
"""The threshold for DETR's lists of objects, from results/reference/security/tables/tamper.csv."""
SENTENCE_THRESHOLD = 0.69
"""For sentences: 5% false alarms on two people's captions of a photo (benchmarks/caption_threshold.py)."""

_NO_EVIDENCE = -10.0
_NEARLY_AS_LIKELY = 1.5
"""In log-odds. Weaker evidence than the strongest by more than this is not named."""
# Chinese and Japanese have no spaces, so each of their characters counts as a word.
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"
_PIECES = re.compile(f"[{_UNSPACED}]|[^\\s{_UNSPACED}]+")


class Change(NamedTuple):
    current: str
    """What the photo shows now."""
    score: float
    """Above a threshold, the photo counts as changed."""
    removed: list[str]
    added: list[str]
    similarity: float | None = None
    """For sentences, the cosine of their Sentence-BERT embeddings."""


def of_objects(sealed: str, detections: Sequence[Detection]) -> Change:
    """The score is the log-odds of the likeliest change."""
    found = evidence(sealed, detections)
    score = found[0].log_odds if found else _NO_EVIDENCE
    named = [each for each in found if each.log_odds >= score - _NEARLY_AS_LIKELY]
    removed, added = ([each.kind for each in named if each.is_added == side] for side in (False, True))
    return Change(describe(detections), score, removed, added)


def _words(text: str) -> Counter[str]:
    pieces = _PIECES.findall(unicodedata.normalize("NFC", text).lower())
    marks = "".join(character for character in text if unicodedata.category(character).startswith("P"))
    return Counter(word for piece in pieces if (word := piece.strip(marks)))


def differing_words(sealed: str, current: str) -> tuple[list[str], list[str]]:
    """The words removed and the words added, ignoring case, punctuation and order."""
    before, after = _words(sealed), _words(current)
    return list((before - after).elements()), list((after - before).elements())


def of_sentences(sealed: str, current: str, model: Path) -> Change:
    """The score is 1 minus their similarity."""
    similarity = float(sentence_similarity([sealed], [current], model)[0])
    return Change(current, 1 - similarity, *differing_words(sealed, current), similarity)
