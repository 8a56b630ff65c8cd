"""Estimate a mark that does not depend on its photo from many marked photos (Yang et al., 2024)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from attacks.valuemetric import Pixels


class Average:
    """Of the images added so far, which are all of one size."""

    def __init__(self) -> None:
        self.count, self._sum = 0, np.zeros((), np.float32)

    def add(self, image: Pixels) -> None:
        self.count, self._sum = self.count + 1, self._sum + image.astype(np.float32)

    def less(self, unmarked: "Average") -> NDArray[np.float32]:
        """The estimate of the mark. `unmarked` has the originals (grey box), or other photos (black box)."""
        return (self._sum / self.count - unmarked._sum / unmarked.count).astype(np.float32)


@dataclass(frozen=True)
class AddPattern:
    """A negative `strength` removes an estimated mark, and a positive one forges it."""

    pattern: NDArray[np.float32]
    strength: float

    def __call__(self, image: Pixels, rng: Generator) -> Pixels:
        return np.rint(image + self.strength * self.pattern).clip(0, 255).astype(np.uint8)
