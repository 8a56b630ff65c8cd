"""Where tokens go in the latent, and what is written there.

A latent is a header, then one slot per token, then a tail. The dimensions after the header are divided
into cells; the header's code says how many. A token takes more cells the more surprising it tends to be,
and a short message has few, wide cells, so every message spends every dimension. A slot holds the start
of its token's code, under signs that the three tokens before it pick: a misread token spoils the next slots
too, which is how the decoder notices, but not those after them.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CELL_BITS = 3.0
"""The surprisal that one cell stands for."""
TAIL_CELLS = 1
"""The least that follows the last token, so that it too has a slot to vouch for it."""
STATE_SHIFT = 8
"""A token turns state s into (token + 8 s) mod states, so each new token pushes three old bits out."""


class Codebook(NamedTuple):
    headers: NDArray[np.float32]
    """(layouts, header size)."""
    layouts: NDArray[np.int32]
    """The number of cells in each layout, rising."""
    cells: NDArray[np.int32]
    """The number of cells that each token takes, never falling."""
    codes: NDArray[np.float32]
    """(code size, tokens). A slot wider than the code repeats it."""
    signs: NDArray[np.int8]
    """(states, dimension). A message starts in state 0."""

    @property
    def dimension(self) -> int:
        return self.signs.shape[1]

    def layout_for(self, tokens: Sequence[int]) -> int | None:
        """The layout with the fewest cells that holds these tokens, if one does."""
        layout = int(self.layouts.searchsorted(self.cells[list(tokens)].sum() + TAIL_CELLS))
        return layout if layout < len(self.layouts) else None

    def edges(self, layout: int) -> NDArray[np.int64]:
        """The dimension at which each cell begins, and the latent's end."""
        header, count = self.headers.shape[1], int(self.layouts[layout])
        return header + np.arange(count + 1) * (self.dimension - header) // count

    def hardest_cosine(self, layout: int, headroom: float = 1.3) -> float:
        """The cosine at which the latent's Shannon capacity is `headroom` times what the cells stand for."""
        bits = headroom * CELL_BITS * int(self.layouts[layout]) / self.dimension
        return float(np.sqrt(1 - 4.0**-bits))

    def header_cosines(self, latent: NDArray) -> NDArray[np.float64]:
        """The cosine between each layout's header and the latent's."""
        headers, received = (
            self.headers.astype(np.float64),
            latent[: self.headers.shape[1]].astype(np.float64),
        )
        lengths = np.linalg.norm(headers, axis=1) * np.linalg.norm(received)
        return (headers * received).sum(axis=1) / np.maximum(lengths, 1e-30)

    def slot_scales(self) -> NDArray[np.float32]:
        """(width, tokens): what gives a code a mean square of 1 in a slot of each width."""
        rows = np.arange(self.dimension) % len(self.codes)
        energy = np.cumsum(np.square(self.codes)[rows], axis=0)
        scales = np.sqrt(np.arange(1, self.dimension + 1, dtype=np.float32)[:, None] / (energy + 1e-12))
        return np.vstack([np.zeros_like(scales[0]), scales])

    def write(self, tokens: Sequence[int], layout: int) -> NDArray[np.float64]:
        """The unit vector that carries these tokens."""
        ids = np.array(tokens, np.int64)
        header = self.headers[layout]
        bounds = np.append(self.edges(layout)[np.append(0, np.cumsum(self.cells[ids]))], self.dimension)
        widths = np.diff(bounds)
        slot = np.repeat(np.arange(len(widths)), widths)
        places = np.arange(len(header), self.dimension)
        values = np.ones(len(places))
        coded = slot < len(ids)
        values[coded] = self.codes[(places - bounds[slot])[coded] % len(self.codes), ids[slot[coded]]]
        values *= np.sqrt(widths / np.bincount(slot, values**2))[slot]
        states = accumulate(
            tokens, lambda old, token: (token + STATE_SHIFT * old) % len(self.signs), initial=0
        )
        values *= self.signs[np.array([*states])[slot], places]
        latent = np.append(header * np.sqrt(len(header)) / np.linalg.norm(header), values)
        return latent / np.linalg.norm(latent)
