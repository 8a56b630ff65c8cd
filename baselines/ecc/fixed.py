"""A fixed number of bits in a polar code as long as the payload, so that channels of any size compare."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from baselines.ecc.code import Code
from baselines.llmzip.codec import keyed_bits, read_soft
from latentseal.keys import expand_key
from latentseal.protocols import Extraction, Key, Payloads, PayloadSpec
from latentseal.rotation import haar_rotation

_LIST_SIZE = 32


class FixedBitsCodec:
    """Its messages spell their bits, as in "0110". No bit is spent on a check, so it trusts none."""

    def __init__(self, payload: PayloadSpec, bits: int) -> None:
        self._payload, self._code = payload, Code(payload.size, bits, levels=1)

    def _mixing(self, key: Key) -> NDArray[np.floating]:
        """A low-rate codeword repeats itself, where a channel expects a payload that looks random."""
        size = self._payload.size
        if self._payload.kind == "vector":
            return haar_rotation(key, size) / size**0.5
        # Errors at regular places would defeat a polar code, so the places are shuffled too.
        order = np.frombuffer(expand_key(key, "fixed order", 4 * size), "<u4").argsort(kind="stable")
        return np.diag(1.0 - 2 * keyed_bits(key, "fixed signs", size))[order]

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        words = [self._code.encode(np.array([*map(int, text)], np.uint8)) for text in texts]
        return (np.sign(words) @ self._mixing(key).T).astype(np.float32)

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        rows = read_soft(soft, self._payload) @ self._mixing(key)
        return [Extraction(self._read(row), None, False) for row in rows]

    def _read(self, row: NDArray[np.float64]) -> str:
        if not row.any():
            return ""
        labels, weights, _ = self._code.decode(row / np.sqrt(np.mean(row**2)), _LIST_SIZE, floor=-np.inf)
        return "".join(map(str, self._code.read(labels[weights.argmax()])))
