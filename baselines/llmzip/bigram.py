"""A predictor that needs no language model: two bigrams of tokens, and counts of the message's own bytes.

This is a stored format, which docs/mark.md specifies. Everything is an integer, so every machine agrees.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file

from baselines.llmzip.arithmetic import Interval
from baselines.llmzip.vocabulary import Vocabulary

if TYPE_CHECKING:
    from baselines.llmzip.predictor import Cursor

FOLDER = Path(__file__).with_name("frozen_bigram")
"""A copy of the lite autoencoder's vocabulary and priors, so that training it again changes no mark."""

_TOTAL = 1 << 30
"""About the sum of each expert's frequencies."""
_FREQUENCIES = np.array([math.isqrt(math.isqrt(math.isqrt(_TOTAL**8 >> cost))) for cost in range(241)])
"""By cost, in eighths of a bit. Three square roots give the eighth root with no rounding error."""

_FIRST_WEIGHTS = (1536, 1536, 512, 512)
"""Of the experts: the bigrams of prose and of captions, then one count of bytes for each repeat weight."""
_WEIGHT_TOTAL = 4096
_LEAST_WEIGHT = 16
"""Every expert keeps this much, so that it can take over when the text changes its kind."""
_REPEAT_WEIGHTS = (4, 64)
"""What each earlier use adds to a byte: little suits random identifiers, and much suits a small alphabet."""
_STOP_ODDS = 48
"""The odds against the message ending, except where they are even: after a sentence, or a long message."""
_LONG_MESSAGE = 256
"""Past so many symbols each costs a bit or more, which bounds the work on a text that only repeats."""
_COMPARED_CHARACTERS = 200
"""Spellings are compared on a text's start, which bounds the work on a very long one."""

# The bytes that can start a UTF-8 character, with printable ASCII favoured, and those that can continue one.
_FIRST_BYTES = np.zeros(256, np.int64)
_FIRST_BYTES[:0x80] = _FIRST_BYTES[0xC2:0xF5] = 1
_FIRST_BYTES[0x20:0x7F] = 4
_LATER_BYTES = np.zeros(256, np.int64)
_LATER_BYTES[0x80:0xC0] = 4


def _summed(frequencies: NDArray[np.int64]) -> NDArray[np.int64]:
    """The running sums, from zero."""
    return np.concatenate([[0], frequencies.cumsum()])


def _frequency(sums: NDArray[np.int64], index: int) -> int:
    return int(sums[index + 1] - sums[index])


class _Bigram:
    """A lite prior, with each logarithm rounded to a cost in eighths of a bit."""

    def __init__(self, path: Path) -> None:
        self._arrays = load_file(path)
        self._unigram = self._arrays["unigram"].astype(np.intp)
        # Fitting a text walks through the same contexts many times.
        self.sums = lru_cache(maxsize=128)(self._sums)

    def _sums(self, context: int) -> NDArray[np.int64]:
        """The summed frequencies of the tokens that may follow `context`."""
        costs = self._unigram + self._arrays["backoff"][context]
        row = slice(*self._arrays["row_starts"][context : context + 2])
        costs[self._arrays["successors"][row]] = self._arrays["seen"][row]
        return _summed(_FREQUENCIES[costs])


def _is_whole(character: bytes) -> bool:
    """Whether these are as many bytes as the first one announces in UTF-8."""
    first = character[0]
    return len(character) == 1 + (first >= 0xC0) + (first >= 0xE0) + (first >= 0xF0)


class _Mixture:
    """The frequencies of one message's next symbol.

    The bigrams predict tokens, and the counts predict escaped bytes. Each of these experts has a weight,
    which follows how well it has predicted the message so far.
    """

    def __init__(self, bigrams: list[_Bigram], vocabulary: Vocabulary) -> None:
        self._bigrams, self._vocabulary = bigrams, vocabulary
        self._weights = list(_FIRST_WEIGHTS)
        self._token = vocabulary.size  # This context stands for the start of a message.
        self._length = 0
        self._may_end = False
        self._character = b""  # The escaped bytes of a character that is not yet whole.
        self._counts: dict[bytes, NDArray[np.int64]] = defaultdict(lambda: np.zeros(256, np.int64))
        self._predict()

    def _byte_sums(self, repeat_weight: int) -> NDArray[np.int64]:
        shares = _LATER_BYTES if self._character else _FIRST_BYTES
        shares = shares + repeat_weight * self._counts[self._character]
        return _summed(shares * _TOTAL // shares.sum())

    def _predict(self) -> None:
        """Set `cumulative`, the summed frequencies of the tokens, the escapes and the stop."""
        sums = [bigram.sums(self._token) for bigram in self._bigrams]
        sums += [self._byte_sums(repeat_weight) for repeat_weight in _REPEAT_WEIGHTS]
        self._weighted = [weight * each for weight, each in zip(self._weights, sums, strict=True)]
        prose, captions, slow_counts, quick_counts = self._weighted
        tokens = prose + captions
        escapes = tokens[-1] + slow_counts + quick_counts
        odds = 1 if self._may_end else _STOP_ODDS
        stop = escapes[-1] + escapes[-1] // odds
        self.cumulative = np.concatenate([tokens, escapes[1:], [stop]])

    def take(self, symbol: int) -> None:
        """Go on past a token or an escaped byte."""
        piece = self._vocabulary.pieces[symbol]
        is_token = symbol < self._vocabulary.size
        if is_token:
            shares = [_frequency(sums, symbol) for sums in self._weighted[:2]] + [0, 0]
        else:
            shares = [0, 0] + [_frequency(sums, piece[0]) for sums in self._weighted[2:]]
        self._weights = [_LEAST_WEIGHT + _WEIGHT_TOTAL * share // sum(shares) for share in shares]
        ends_sentence = is_token and piece.endswith((b".", b"!", b"?"))
        self._length += 1
        self._may_end = ends_sentence or self._length >= _LONG_MESSAGE
        if is_token:
            self._token = symbol
        else:
            self._counts[self._character][piece[0]] += 1
            self._character += piece
            if _is_whole(self._character):
                self._character = b""
        self._predict()


class BigramVocabulary(Vocabulary):
    """Of three ways to spell a text, it takes the shortest. A reader need not know which."""

    def __init__(self, bigrams: list[_Bigram]) -> None:
        super().__init__(FOLDER)
        self._bigrams = bigrams

    def _escaped(self, data: bytes) -> list[int]:
        return [self.size + byte for byte in data]

    def _spellings(self, text: str) -> list[list[int]]:
        """Spell the text in three ways: in tokens, in tokens for ASCII with bytes for the rest, in bytes."""
        tokens = super().encode(text)
        mixed = []
        for token in tokens:
            piece = self.pieces[token]
            mixed += [token] if piece.isascii() else self._escaped(piece)
        # A reader drops one leading space, so bytes need it only before a space of the text's own.
        lead = b" " if text.startswith(" ") else b""
        return [tokens, mixed, self._escaped(lead + text.encode())]

    def _cost(self, symbols: list[int], limit: float) -> float:
        """About the length of the codeword, or `limit` as soon as that is reached."""
        mixture, interval = _Mixture(self._bigrams, self), Interval()
        for symbol in symbols:
            interval = interval.narrow(mixture.cumulative, symbol)
            if interval.information() >= limit:
                return limit
            mixture.take(symbol)
        return interval.narrow(mixture.cumulative, self.stop).information()

    def encode(self, text: str) -> list[int]:
        starts = self._spellings(text[:_COMPARED_CHARACTERS])
        best, least = 0, math.inf
        for index, symbols in enumerate(starts):
            if symbols not in starts[:index] and (cost := self._cost(symbols, least)) < least:
                best, least = index, cost
        return self._spellings(text)[best]


class BigramPredictor:
    """It serves a `Compressor` as a language model's `Predictor` does."""

    def __init__(self) -> None:
        self._bigrams = [_Bigram(FOLDER / f"{name}.safetensors") for name in ("prose", "captions")]
        self.vocabulary = BigramVocabulary(self._bigrams)

    def run(self, cursors: Sequence["Cursor"]) -> None:
        """Advance every cursor to its end."""
        for cursor in cursors:
            mixture = _Mixture(self._bigrams, self.vocabulary)
            while (symbol := cursor.advance(mixture.cumulative)) is not None:
                mixture.take(symbol)
