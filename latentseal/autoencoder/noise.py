"""A simulated channel."""

import numpy as np
from numpy.typing import NDArray


def unit(rows: NDArray) -> NDArray:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def at_cosine(payloads: NDArray, cosine: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Draw, for each payload, a unit vector that is uniform among those at exactly this cosine to it."""
    sent = unit(np.asarray(payloads, np.float64))
    noise = rng.standard_normal(sent.shape)
    across = unit(noise - sent * (noise * sent).sum(axis=-1, keepdims=True))
    return cosine * sent + np.sqrt(1 - cosine**2) * across
