"""The coded baseline: LLMZip's bits, checked, encrypted and sent in the strongest code that holds them."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from baselines.ecc.cipher import CHECK_BITS, Sealer
from baselines.ecc.ladder import LEVELS, Ladder, codes_for
from baselines.llmzip.arithmetic import Bits
from baselines.llmzip.codec import FALSE_ACCEPT_RATE, read_soft
from baselines.llmzip.compressor import Compressor
from baselines.llmzip.engines import Engine
from latentseal.errors import LatentSealError
from latentseal.protocols import Extraction, Key, Payloads, PayloadSpec

HYPOTHESES = int(FALSE_ACCEPT_RATE * 2**CHECK_BITS)
"""The most check values compared for one payload, over all rates and list entries."""
_SMALLEST_PAYLOAD = 32


class Transport:
    """Bits to a payload and back under one key; it needs no language model."""

    def __init__(self, payload: PayloadSpec, key: Key, levels: int = LEVELS) -> None:
        self._lengths = [code.bits - CHECK_BITS for code in codes_for(payload, levels)]
        self._ladder, self._sealer = Ladder(payload, key, levels), Sealer(key)

    def send(self, word: Bits) -> NDArray[np.float64]:
        """`word`, padded with zeros, in the lowest rate that holds it."""
        length = next(length for length in self._lengths if length >= word.length)
        return self._ladder.encode(self._sealer.seal(word.resized(length).to_array()))

    def receive(self, soft: NDArray[np.float64]) -> tuple[Bits, float] | None:
        """The padded word that passes the check, and -log10 of the chance that a wrong one had by then."""
        for tried, candidate in enumerate(islice(self._ladder.candidates(soft), HYPOTHESES), start=1):
            if (plain := self._sealer.open(candidate)) is not None:
                return Bits.from_array(plain), math.log10(2**CHECK_BITS / tried)
        return None


class EccCodec:
    """A payload that fails the check gives no text. One that passes is trusted, unless its text was cut."""

    false_accept_rate = FALSE_ACCEPT_RATE

    def __init__(
        self,
        payload: PayloadSpec,
        model: str | None,
        adapter: str | None = None,
        engine: Engine = "auto",
        levels: int = LEVELS,
    ) -> None:
        """`model` is a language model's folder, or None for the frozen bigram of `bigram-ecc`.

        `levels` is the most bits in a vector's symbol. A fourth makes room for longer texts.
        """
        if payload.size < _SMALLEST_PAYLOAD:
            raise LatentSealError(
                f"A payload of {payload.size} leaves no room beside the {CHECK_BITS}-bit check; "
                f"the coded baseline needs {_SMALLEST_PAYLOAD} or more. LLMZipCodec takes any size."
            )
        self.payload, self._levels = payload, levels
        self.capacity = codes_for(payload, levels)[-1].bits - CHECK_BITS
        self._compressor = Compressor(model, adapter, engine)
        self.count_parameters = self._compressor.count_parameters

    def count_bits(self, texts: Sequence[str]) -> list[int]:
        """Each text's whole compressed length, without check or code."""
        return self._compressor.count_bits(texts)

    def fit(self, text: str) -> str:
        return self._compressor.fit(text, self.capacity)

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        transport = Transport(self.payload, key, self._levels)
        rows = [transport.send(word) for word in self._compressor.compress(texts, self.capacity)]
        return np.array(rows, np.float32).reshape(len(texts), self.payload.size)

    def arrives(self, text: str, soft: Payloads, key: Key) -> bool:
        """Whether this batch of one holds `text`, trusted. Comparing codewords spares a decoding."""
        (row,) = read_soft(soft, self.payload)
        (word,) = self._compressor.compress([text], self.capacity + 1)
        found = Transport(self.payload, key, self._levels).receive(row)
        return found is not None and found[0].starts_with(word)

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        transport = Transport(self.payload, key, self._levels)
        rows = tqdm(
            read_soft(soft, self.payload), "Correcting errors", delay=10, leave=False, disable=len(soft) < 2
        )
        passed = {index: found for index, row in enumerate(rows) if (found := transport.receive(row))}
        messages = self._compressor.decompress([word for word, _ in passed.values()])
        results = [Extraction("", 0.0, False)] * len(soft)
        for (index, (_, confidence)), message in zip(passed.items(), messages, strict=True):
            is_whole = message.length is not None
            results[index] = Extraction(message.text, confidence if is_whole else 0.0, is_whole)
        return results
