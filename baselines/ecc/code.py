"""One code of the ladder: bits to symbols, and received values to likely bits."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.ecc import design, polar
from baselines.llmzip.codec import keyed_bits

_SHAPING_BITS = 8
_SHAPING_DEVIATIONS = 2.8
"""How far the least of 2 ** 8 Gaussian values lies below their mean, on average."""


class Candidates(NamedTuple):
    labels: NDArray[np.uint8]
    log_weights: NDArray[np.float64]
    peak: float
    """The best that the evidence for this code ever was, even if no candidate survived."""


class Code:
    """Carries `bits` bits in `size` symbols of `levels` bits each.

    With several levels, codewords differ in energy. Eight more bits then choose among 256 maskings of the
    data, and the one with the least energy is sent: at unit length, its points lie further apart.
    """

    def __init__(self, size: int, bits: int, levels: int) -> None:
        self.size, self.bits, self._levels = size, bits, levels
        self._shaping = _SHAPING_BITS if levels > 1 else 0
        self._points = design.constellation(levels)

    # Designing a whole ladder takes as long as a hundred decodings, and a writer needs one code of it.
    @cached_property
    def _cosine(self) -> float:
        return design.design_cosine(self._points, self.size, self.bits + self._shaping)

    @cached_property
    def _free(self) -> NDArray[np.bool_]:
        return design.free_bits(self._points, self._cosine, self.size, self.bits + self._shaping)

    @cached_property
    def _received_points(self) -> NDArray[np.float64]:
        energy = 1 - _SHAPING_DEVIATIONS * np.std(self._points**2) / self.size**0.5
        return self._points * self._cosine / energy**0.5

    @cached_property
    def _masks(self) -> NDArray[np.uint8]:
        """Each row is a mask for the data, then its own number."""
        count = 1 << self._shaping
        masks = keyed_bits("public", "ecc shaping", count * self.bits).reshape(count, self.bits)
        numbers = np.arange(count)[:, None] >> np.arange(self._shaping) & 1
        return np.hstack([masks, numbers.astype(np.uint8)])

    @cached_property
    def _mask_labels(self) -> NDArray[np.uint8]:
        return np.stack([self._labels(mask) for mask in self._masks])

    def _labels(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        inputs = np.zeros(self._free.shape, np.uint8)
        inputs[self._free] = bits
        planes = polar.transform(inputs)[:, : self.size]
        return np.packbits(planes, axis=0, bitorder="little")[0]

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.float64]:
        """The symbols: -1 and +1 if there is one level."""
        choices = self._points[self._mask_labels ^ self._labels(np.pad(bits, (0, self._shaping)))]
        return choices[(choices**2).sum(axis=1).round(6).argmin()]

    def decode(self, received: NDArray[np.float64], width: int, floor: float) -> Candidates:
        """`received` has unit power. The noise is taken to be the most that the code can stand."""
        variance = 1 - self._cosine**2
        return Candidates(
            *polar.list_decode(received, self._received_points, variance, self._free, width, floor)
        )

    def read(self, labels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The bits that a candidate's labels carry."""
        planes = np.zeros(self._free.shape, np.uint8)
        planes[:, : self.size] = np.unpackbits(labels[None], axis=0, count=self._levels, bitorder="little")
        bits = polar.transform(planes)[self._free]
        number = int(bits[self.bits :] @ (1 << np.arange(self._shaping)))
        return (bits ^ self._masks[number])[: self.bits]
