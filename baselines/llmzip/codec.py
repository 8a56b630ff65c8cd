"""The paper's baseline: LLMZip's bits, sent without error correction."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from baselines.llmzip.arithmetic import Bits, unpack
from baselines.llmzip.compressor import Compressor, Message
from baselines.llmzip.engines import Engine
from latentseal.errors import LatentSealError
from latentseal.keys import expand_key
from latentseal.protocols import Extraction, Key, Payloads, PayloadSpec

FALSE_ACCEPT_RATE = 1e-6
_TRUSTED_CONFIDENCE = -math.log10(FALSE_ACCEPT_RATE)
_TRUSTED_CHECK_BITS = math.ceil(-math.log2(FALSE_ACCEPT_RATE))


def keyed_bits(key: Key, purpose: str, length: int) -> NDArray[np.uint8]:
    return unpack(expand_key(key, purpose, -(-length // 8)), length)


def read_soft(soft: Payloads, payload: PayloadSpec) -> NDArray[np.float64]:
    """Received values, with any that is not finite taken as unknown."""
    rows = np.asarray(soft, np.float64)
    if rows.ndim != 2 or rows.shape[1] != payload.size:
        raise LatentSealError(f"Expected payloads of shape (batch, {payload.size}), not {rows.shape}.")
    return np.where(np.isfinite(rows), rows, 0)


def _check_bits(text: str, key: Key, length: int) -> NDArray[np.uint8]:
    # Hex keeps the text from running into the key, which follows a zero byte.
    return keyed_bits(key, f"llmzip check {text.encode().hex()}", length)


@cache
def _confidence(errors: int, length: int) -> float:
    """-log10 of the chance that `length` coin tosses miss at most `errors` times."""
    return math.log10(2**length) - math.log10(sum(math.comb(length, k) for k in range(errors + 1)))


class LLMZipCodec:
    """The codeword, then a keyed check of the text in whatever bits are left; all whitened by the key."""

    false_accept_rate = FALSE_ACCEPT_RATE

    def __init__(
        self, payload: PayloadSpec, model: str, adapter: str | None = None, engine: Engine = "auto"
    ) -> None:
        self.payload = payload
        self._compressor = Compressor(model, adapter, engine)
        self.on_device = self._compressor.on_device
        self.count_parameters = self._compressor.count_parameters

    def count_bits(self, texts: Sequence[str]) -> list[int]:
        """Each text's whole compressed length."""
        return self._compressor.count_bits(texts)

    def fit(self, text: str) -> str:
        """Leaves room for enough check bits to be trusted, unless then nothing fits."""
        size = self.payload.size
        return self._compressor.fit(text, size - _TRUSTED_CHECK_BITS) or self._compressor.fit(text, size)

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        size = self.payload.size
        bits = np.tile(keyed_bits(key, "llmzip whitening", size), (len(texts), 1))
        for row, text, word in zip(bits, texts, self._compressor.compress(texts, size), strict=True):
            row ^= np.concatenate([word.to_array(), _check_bits(text, key, size - word.length)])
        level = 1 if self.payload.kind == "bits" else size**-0.5
        return np.where(bits, level, -level).astype(np.float32)

    def _received_bits(self, soft: Payloads, key: Key) -> NDArray[np.uint8]:
        return (read_soft(soft, self.payload) > 0) ^ keyed_bits(key, "llmzip whitening", self.payload.size)

    def arrives(self, text: str, soft: Payloads, key: Key) -> bool:
        """Whether this batch of one holds `text`, trusted. Comparing codewords spares a decoding."""
        (bits,) = self._received_bits(soft, key)
        (word,) = self._compressor.compress([text], self.payload.size + 1)
        return (
            Bits.from_array(bits).starts_with(word)
            and self._judge(Message(text, word.length), bits, key).trusted
        )

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        bits = self._received_bits(soft, key)
        messages = self._compressor.decompress([Bits.from_array(row) for row in bits])
        return [self._judge(message, row, key) for message, row in zip(messages, bits, strict=True)]

    @staticmethod
    def _judge(message: Message, bits: NDArray[np.uint8], key: Key) -> Extraction:
        if message.length is None:
            return Extraction(message.text, 0.0, False)
        spare = bits[message.length :]
        errors = int(np.count_nonzero(spare != _check_bits(message.text, key, len(spare))))
        confidence = _confidence(errors, len(spare))
        return Extraction(message.text, confidence, confidence >= _TRUSTED_CONFIDENCE)
