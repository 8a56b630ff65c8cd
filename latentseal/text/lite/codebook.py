"""Where tokens go in the latent, and what is written there.

A latent is a header, then one slot per token, then a tail. The dimensions after the header are divided
into cells; the header's code says how many. A token takes more cells the more surprising it tends to be,
and a short message has few, wide cells, so every message spends every dimension. A slot holds the start
of its token's code, under signs that the token before it picks: a misread token spoils the next slot too,
which is how the decoder notices, and no slot after that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CELL_BITS = 3.0
"""The surprisal that one cell stands for."""
TAIL_CELLS = 1
"""The least that follows the last token, so that it too has a slot to vouch for it."""


class Codebook(NamedTuple):
    headers: NDArray[np.float32]
    """(layouts, header size)."""
    layouts: NDArray[np.int32]
    """The number of cells in each layout, rising."""
    cells: NDArray[np.int32]
    """The number of cells that each token takes, never falling."""
    codes: NDArray[np.float32]
    """(code size, tokens). A slot wider than the code repeats it."""
    signs: NDArray[np.float32]
    """(states, dimension). A token leaves the state `token % states`; a message starts in state 0."""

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

    def header_match(self, latent: NDArray) -> NDArray[np.float64]:
        """Each header's dot product with the latent's, both scaled to a mean square of 1 as sent."""
        size = self.headers.shape[1]
        dots = (self.headers * latent[:size].astype(np.float64)).sum(axis=1)
        return dots / np.linalg.norm(self.headers, axis=1) * np.sqrt(size * self.dimension)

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
        values *= self.signs[np.append(0, ids % len(self.signs))[slot], places]
        latent = np.append(header * np.sqrt(len(header)) / np.linalg.norm(header), values)
        return latent / np.linalg.norm(latent)
