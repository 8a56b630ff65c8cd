"""Set a sealed description against a current one, to show what has changed in a photo."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from latentseal.metrics.text import sentence_similarity

# Chinese and Japanese have no spaces, so each of their characters counts as a word.
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"
_PIECES = re.compile(f"[{_UNSPACED}]|[^\\s{_UNSPACED}]+")


class Comparison(NamedTuple):
    sealed: str
    current: str
    similarity: float
    """The cosine of the two Sentence-BERT embeddings."""
    removed: list[str]
    """Words of the sealed description that the current one lacks."""
    added: list[str]


def _words(text: str) -> Counter[str]:
    pieces = _PIECES.findall(unicodedata.normalize("NFC", text).lower())
    marks = "".join(character for character in text if unicodedata.category(character).startswith("P"))
    return Counter(word for piece in pieces if (word := piece.strip(marks)))


def differing_words(sealed: str, current: str) -> tuple[list[str], list[str]]:
    """The words removed and the words added, ignoring case, punctuation and order."""
    before, after = _words(sealed), _words(current)
    return list((before - after).elements()), list((after - before).elements())


def compare(sealed: str, current: str, model: Path) -> Comparison:
    similarity = float(sentence_similarity([sealed], [current], model)[0])
    return Comparison(sealed, current, similarity, *differing_words(sealed, current))
