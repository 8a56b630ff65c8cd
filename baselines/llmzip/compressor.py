"""Text to self-delimiting bits and back."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.llmzip.arithmetic import Bits, Interval
from baselines.llmzip.engines import Engine, check_choice
from latentseal.errors import LatentSealError
from latentseal.support.pretrained import read_config

if TYPE_CHECKING:
    import torch

    from baselines.llmzip.bigram import BigramPredictor
    from baselines.llmzip.lockstep import LockstepCoder
    from baselines.llmzip.predictor import Predictor
    from baselines.llmzip.vocabulary import Vocabulary

_FIT_BATCH = 24
_SHORT_TAIL = 32
"""With so few symbols left, a message is written to its end: its whole length is often asked next."""
_REMEMBERED = 256
"""How many texts are remembered beside those of the latest call."""


class Message(NamedTuple):
    """`length` counts the bits of a message that reached its end; it is None for one that was cut."""

    text: str
    length: int | None


def _is_past(interval: Interval, limit: int | None) -> bool:
    return limit is not None and interval.information() > limit


class _Writer:
    """Notes each symbol's share of the frequencies, from which the codeword follows under any limit."""

    def __init__(self, symbols: list[int], limit: int | None) -> None:
        self._interval = Interval()
        self._symbols, self._limit = symbols, limit
        self._shares = np.empty((len(symbols), 3), np.int64)
        self._written = 0

    def advance(self, cumulative: NDArray[np.int64]) -> int | None:
        symbol = self._symbols[self._written]
        self._shares[self._written] = cumulative[symbol], cumulative[symbol + 1], cumulative[-1]
        self._interval = self._interval.narrow(cumulative, symbol)
        self._written += 1
        left = len(self._symbols) - self._written
        return None if not left or (left > _SHORT_TAIL and _is_past(self._interval, self._limit)) else symbol

    def upcoming(self, count: int) -> list[int]:
        return self._symbols[self._written : min(self._written + count, len(self._symbols) - 1)]

    def reaches(self, limit: int | None) -> bool:
        return self._written == len(self._symbols) or _is_past(self._interval, limit)

    def codeword(self, limit: int | None) -> Bits:
        interval = self._interval
        if _is_past(interval, limit):  # A cut codeword is that of the first interval past the limit.
            interval, shares = Interval(), iter(self._shares)
            while not _is_past(interval := interval.narrow(next(shares), 0), limit):
                pass
        word = interval.codeword()
        return word if limit is None or word.length <= limit else word.resized(limit)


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

    def upcoming(self, count: int) -> list[int]:
        return []

    def message(self) -> Message:
        return Message(self._vocabulary.decode(self._symbols)[0], self._length)


class Compressor:
    """The language model is loaded when it is first needed.

    Recent texts are remembered, so that fitting, counting and compressing one take a single pass of the
    model. Decompressing remembers nothing, and always runs it.
    """

    def __init__(
        self, model: str | Path | None, adapter: str | Path | None = None, engine: Engine = "auto"
    ) -> None:
        """With no `model`, the frozen bigram predicts the text."""
        self._model = None if model is None else Path(model)
        self._adapter = Path(adapter) if adapter else None
        if self._adapter and not self._model:
            raise LatentSealError("An adapter needs the language model that it was trained for.")
        if self._model:
            check_choice(self._model, engine)
        if self._adapter:
            read_config(self._adapter, "adapter_config.json")  # A wrong folder is refused at once.
        self._engine = engine
        self._recent: dict[str, _Writer] = {}

    @cached_property
    def _predictor(self) -> "Predictor | BigramPredictor":
        if self._model is None:
            from baselines.llmzip.bigram import BigramPredictor

            return BigramPredictor()
        from baselines.llmzip.predictor import Predictor

        return Predictor(self._model, self._adapter, self._engine)

    def count_parameters(self) -> float:
        """Those of the language model, without an adapter's. NaN for the bigram."""
        if self._model is None:
            return np.nan
        import torch
        from transformers import AutoConfig, AutoModelForCausalLM

        with torch.device("meta"):
            return AutoModelForCausalLM.from_config(AutoConfig.from_pretrained(self._model)).num_parameters()

    def on_device(self, device: "torch.device | str") -> "LockstepCoder":
        """The same model in torch on `device`, for timing."""
        if self._model is None:
            raise LatentSealError("The bigram has no network to run in torch.")
        from baselines.llmzip.lockstep import LockstepCoder

        return LockstepCoder(self._model, self._adapter, device)

    def compress(self, texts: Sequence[str], limit: int | None = None) -> list[Bits]:
        """A codeword per text, cut at `limit` bits. No whole codeword begins another."""
        vocabulary, recent = self._predictor.vocabulary, self._recent
        known = {text: recent[text] for text in texts if text in recent and recent[text].reaches(limit)}
        new = {
            text: _Writer([*vocabulary.encode(text), vocabulary.stop], limit)
            for text in dict.fromkeys(texts)
            if text not in known
        }
        if new:
            self._predictor.run(list(new.values()))
        writers = known | new
        older = [(text, writer) for text, writer in recent.items() if text not in writers]
        self._recent = dict(older[-_REMEMBERED:]) | writers
        return [writers[text].codeword(limit) for text in texts]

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
        batch = _FIT_BATCH if self._model else 1  # Only a network is faster in batches.
        for longest in range(reach, 0, -batch):
            prefixes = [text[:end] for end in range(longest, max(longest - batch, 0), -1)]
            for prefix, word in zip(prefixes, self.compress(prefixes, limit + 1), strict=True):
                if word.length <= limit:
                    return prefix
        return ""
