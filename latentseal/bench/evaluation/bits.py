"""Lets a bare channel run where a method is expected: its message is its bits, so exact means all right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Extraction, Key, Payloads, PayloadSpec


def spell_bits(values: NDArray) -> str:
    return "".join(np.where(values > 0, "1", "0"))


@dataclass(frozen=True)
class BitCodec:
    payload: PayloadSpec

    def fit(self, text: str) -> str:
        return text[: self.payload.size]

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        signs = np.array([[1 if bit == "1" else -1 for bit in text] for text in texts], np.float32)
        return signs if self.payload.kind == "bits" else signs / np.float32(self.payload.size**0.5)

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        return [Extraction(spell_bits(row), None, False) for row in soft]
