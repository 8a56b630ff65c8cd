"""How close a text that was read is to the one that was sent."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latentseal.errors import LatentSealError
from latentseal.support.pretrained import quiet_loading

DEFAULT_MODEL = "minilm"
_TEXTS_WORTH_A_PROGRESS_BAR = 2000
_UNSPACED = re.compile(
    r"[\u0e00-\u109f\u1780-\u17ff"  # Thai, Lao, Tibetan, Burmese and Khmer
    r"\u1950-\u19ff\u1a20-\u1aaf\u1b00-\u1b7f\ua980-\ua9ff\uaa60-\uaadf"  # Tai, Balinese and Javanese
    r"\u2e80-\u312f\u3190-\ua4cf\uf900-\ufaff\U00020000-\U0003ffff"  # Chinese, Japanese and Yi
    r"\uff01-\uff9f]"  # their full-width and half-width forms
)


@lru_cache(maxsize=1)
def _load(model: Path) -> Any:
    from sentence_transformers import SentenceTransformer

    from latentseal.support.device import pick_device

    try:
        with quiet_loading():
            return SentenceTransformer(str(model), device=str(pick_device()), local_files_only=True)
    except (OSError, ValueError) as error:
        raise LatentSealError(f"{model}: not a sentence-transformers model folder.") from error


def sentence_similarity(first: Sequence[str], second: Sequence[str], model: Path) -> NDArray[np.float32]:
    """The cosine between the embeddings of each pair. Each distinct text is encoded once."""
    if len(first) != len(second):
        raise ValueError(f"Cannot pair {len(first)} texts with {len(second)}.")
    # Sorted, so that batches, and with them rounding, do not depend on the order of the pairs.
    texts = sorted({*first, *second})
    if not texts:
        return np.empty(0, np.float32)
    vectors = _load(Path(model)).encode(
        texts, normalize_embeddings=True, show_progress_bar=len(texts) >= _TEXTS_WORTH_A_PROGRESS_BAR
    )
    by_text = dict(zip(texts, vectors, strict=True))
    cosines = [by_text[one] @ by_text[other] for one, other in zip(first, second, strict=True)]
    return np.clip(np.array(cosines, np.float32), -1, 1)


class Exact:
    def __call__(self, sent: Sequence[str], read: Sequence[str]) -> list[bool]:
        return [one == other for one, other in zip(sent, read, strict=True)]


def _in_words(message: str, text: str) -> tuple[str, str]:
    """Put spaces around each character of a script that has none, since BLEU counts words.

    The message decides, so that stray characters in a wrong reading do not move an English score.
    """
    if not _UNSPACED.search(message):
        return message, text
    return _UNSPACED.sub(r" \g<0> ", message), _UNSPACED.sub(r" \g<0> ", text)


class Bleu:
    def __init__(self) -> None:
        from sacrebleu.metrics import BLEU

        # Without the effective order, a perfect message of under four words would score 0.
        self._bleu = BLEU(effective_order=True)

    def __call__(self, sent: Sequence[str], read: Sequence[str]) -> list[float]:
        pairs = (_in_words(*pair) for pair in zip(sent, read, strict=True))
        return [min(100.0, self._bleu.sentence_score(text, [message]).score) for message, text in pairs]


class Sbert:
    def __init__(self, model: str | Path) -> None:
        self._model = Path(model)
        _load(self._model)

    def __call__(self, sent: Sequence[str], read: Sequence[str]) -> NDArray[np.float64]:
        wrong = np.flatnonzero(np.logical_not(Exact()(sent, read))).tolist()
        similarity = np.ones(len(sent))
        similarity[wrong] = sentence_similarity(
            [read[place] for place in wrong], [sent[place] for place in wrong], self._model
        )
        return similarity


def corpus_bleu(decoded: Sequence[str], messages: Sequence[str]) -> float:
    """One BLEU-4 from the n-grams of all the texts, cut into words as `Bleu` cuts them."""
    import sacrebleu

    sent, read = zip(*(_in_words(*pair) for pair in zip(messages, decoded, strict=True)), strict=True)
    return sacrebleu.corpus_bleu(read, [sent], force=True).score
