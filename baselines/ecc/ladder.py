"""A ladder of codes from low rate to high, and the blind search for the one that was sent."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from baselines.ecc.code import Candidates, Code
from baselines.llmzip.codec import keyed_bits
from latentseal.errors import LatentSealError
from latentseal.protocols import Key, PayloadSpec
from latentseal.rotation import haar_rotation

_FEWEST_BITS = 48
_RATES = (0.7, 1.3, 2.25, 3.0)
"""The most bits per dimension that a vector carries in one level, in two, and so on."""
LEVELS = 3
"""How many levels a ladder reaches, unless its card says otherwise."""

# These steer the search, and are no part of the format. Weights are natural logarithms.
_NARROW, _WIDE = 8, 64
_SURE_WEIGHT = 8.0
_PROMISING_PEAK = 2.0
_SECOND_TRIES = 3
_FLOORS = {"vector": -7.0, "bits": -30.0}
"""Nothing makes the errors on bits Gaussian, so their evidence is given more room to dip."""


@cache
def codes_for(payload: PayloadSpec, levels: int = LEVELS) -> tuple[Code, ...]:
    """Each code carries about a sixteenth more than the last."""
    if levels not in range(1, len(_RATES) + 1):
        raise LatentSealError(f"`levels` must be a whole number from 1 to {len(_RATES)}, not {levels!r}.")
    size = payload.size
    rates = _RATES[:levels] if payload.kind == "vector" else (1,)
    most = int(rates[-1] * size)
    counts = [min(_FEWEST_BITS, most)]
    while counts[-1] < most:
        step = max(4, size // 32, counts[-1] // 16)
        if payload.kind == "bits":  # Near rate one, each bit of redundancy counts for more.
            step = min(step, max(4, size // 32))
        counts.append(min(most, counts[-1] + step))
    return tuple(Code(size, bits, 1 + sum(bits > rate * size for rate in rates)) for bits in counts)


class Ladder:
    """Each code has keyed signs of its own, so that its words look like noise to the others.

    A vector is also turned by the keyed rotation, which spreads any error evenly over the symbols.
    """

    def __init__(self, payload: PayloadSpec, key: Key, levels: int = LEVELS) -> None:
        self._codes = {code.bits: code for code in codes_for(payload, levels)}
        self._signs = {n: 1.0 - 2 * keyed_bits(key, f"ecc signs {n}", payload.size) for n in self._codes}
        self._rotation = haar_rotation(key, payload.size) if payload.kind == "vector" else None
        self._floor = _FLOORS[payload.kind]

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.float64]:
        """`bits` has the length of one of the codes."""
        symbols = self._codes[len(bits)].encode(bits) * self._signs[len(bits)]
        if self._rotation is None:
            return np.sign(symbols)
        return self._rotation @ symbols / np.linalg.norm(symbols)

    def _error_free(self, soft: NDArray[np.float64]) -> Iterator[NDArray[np.uint8]]:
        """The words that the signs spell as they stand. Very uneven soft values could hide these."""
        for bits, code in self._codes.items():
            labels = soft * self._signs[bits] > 0
            word = code.read(labels.astype(np.uint8))
            if np.array_equal(code.encode(word) > 0, labels):
                yield word

    def candidates(self, soft: NDArray[np.float64]) -> Iterator[NDArray[np.uint8]]:
        """What may have been sent, likeliest first, working only as far as the caller reads."""
        if not soft.any():
            return
        if self._rotation is None:
            yield from self._error_free(soft)
        soft = soft / np.abs(soft).max()
        received = (soft if self._rotation is None else soft @ self._rotation) / np.sqrt(np.mean(soft**2))

        def decode(bits: int, width: int) -> Candidates:
            return self._codes[bits].decode(received * self._signs[bits], width, self._floor)

        found = {}
        for bits, code in self._codes.items():
            labels, weights, _ = found[bits] = decode(bits, _NARROW)
            if len(weights) and weights.max() > _SURE_WEIGHT:
                yield code.read(labels[weights.argmax()])
        for bits in sorted(found, key=lambda bits: -found[bits].peak)[:_SECOND_TRIES]:
            if found[bits].peak > _PROMISING_PEAK:
                found[bits] = decode(bits, _WIDE)
        ranked = [
            (-weight, bits, path)
            for bits, candidates in found.items()
            for path, weight in enumerate(candidates.log_weights.tolist())
            if weight > self._floor / 2
        ]
        for _, bits, path in sorted(ranked):
            yield self._codes[bits].read(found[bits].labels[path])
