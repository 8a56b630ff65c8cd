"""Text to self-delimiting bits and back."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.llmzip.arithmetic import Bits, Interval
from latentseal.errors import LatentSealError

if TYPE_CHECKING:
    from baselines.llmzip.predictor import Predictor
    from baselines.llmzip.vocabulary import Vocabulary

_FIT_BATCH = 24


class Message(NamedTuple):
    """`length` counts the bits of a message that reached its end; it is None for one that was cut."""

    text: str
    length: int | None


class _Writer:
    def __init__(self, symbols: list[int], limit: int | None) -> None:
        self.interval = Interval()
        self._symbols = symbols[::-1]
        self._limit = limit

    def advance(self, cumulative: NDArray[np.int64]) -> int | None:
        symbol = self._symbols.pop()
        self.interval = self.interval.narrow(cumulative, symbol)
        past_limit = self._limit is not None and self.interval.information() > self._limit
        return symbol if self._symbols and not past_limit else None


class _Reader:
    def __init__(self, bits: Bits, vocabulary: "Vocabulary") -> None:
        self._bits, self._vocabulary = bits, vocabulary
        self._interval = Interval()
        self._symbols: list[int] = []
        self._length: int | None = None

    def advance(self, cumulative: NDArray[np.int64]) -> int | None:
        if (symbol := self._interval.find(cumulative, self._bits)) is None:
            return None
        self._interval = self._interval.narrow(cumulative, symbol)
        if symbol == self._vocabulary.stop:
            self._length = self._interval.codeword().length
            return None
        self._symbols.append(symbol)
        # No writer makes broken UTF-8, so nothing after it is worth reading.
        is_broken = (
            not self._vocabulary.pieces[symbol].isascii() and not self._vocabulary.decode(self._symbols)[1]
        )
        return None if is_broken else symbol

    def message(self) -> Message:
        return Message(self._vocabulary.decode(self._symbols)[0], self._length)


class Compressor:
    """The language model is loaded when it is first needed."""

    def __init__(self, model: str | Path, adapter: str | Path | None = None) -> None:
        self._model, self._adapter = Path(model), Path(adapter) if adapter else None
        for folder, file in ((self._model, "config.json"), (self._adapter, "adapter_config.json")):
            if folder and not (folder / file).is_file():
                raise LatentSealError(f"{folder} is not a model folder: it has no {file}.")

    @cached_property
    def _predictor(self) -> "Predictor":
        from baselines.llmzip.predictor import Predictor

        return Predictor(self._model, self._adapter)

    def compress(self, texts: Sequence[str], limit: int | None = None) -> list[Bits]:
        """A codeword per text, cut at `limit` bits. No whole codeword begins another."""
        vocabulary = self._predictor.vocabulary
        writers = {t: _Writer([*vocabulary.encode(t), vocabulary.stop], limit) for t in dict.fromkeys(texts)}
        self._predictor.run(list(writers.values()))
        words = [writers[text].interval.codeword() for text in texts]
        return [word if limit is None or word.length <= limit else word.resized(limit) for word in words]

    def decompress(self, words: Sequence[Bits]) -> list[Message]:
        """As much of each message as its bits settle. Bits after a message's end are ignored."""
        if not words:
            return []
        readers = {word: _Reader(word, self._predictor.vocabulary) for word in dict.fromkeys(words)}
        self._predictor.run(list(readers.values()))
        return [readers[word].message() for word in words]

    def count_bits(self, texts: Sequence[str]) -> list[int]:
        return [word.length for word in self.compress(texts)]

    def fit(self, text: str, limit: int) -> str:
        """The longest prefix of `text` whose whole codeword has at most `limit` bits."""
        if limit <= 0:
            return ""
        (word,) = self.compress([text], limit + 1)
        if word.length <= limit:
            return text
        # A prefix may end inside the first token that was lost, so look a little further.
        reach = min(len(text) - 1, len(self.decompress([word])[0].text) + _FIT_BATCH // 2)
        for longest in range(reach, 0, -_FIT_BATCH):
            prefixes = [text[:end] for end in range(longest, max(longest - _FIT_BATCH, 0), -1)]
            for prefix, word in zip(prefixes, self.compress(prefixes, limit + 1), strict=True):
                if word.length <= limit:
                    return prefix
        return ""
