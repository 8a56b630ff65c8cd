"""The images that the rules use."""

import numpy as np
from PIL import Image

from latentseal.protocols import Pixels


def synthetic_cover(height: int, width: int, seed: int = 0) -> Pixels:
    """Seeded clouds with detail at every scale, as a photo has."""
    rng = np.random.default_rng(seed)
    cover = np.full((height, width, 3), 128, np.float32)
    for cells in (3, 6, 12, 24, 48, 96, 192):
        noise = 128 + 24 * rng.normal(size=(cells, cells, 1)) + 10 * rng.normal(size=(cells, cells, 3))
        layer = Image.fromarray(noise.clip(0, 255).astype(np.uint8)).resize((width, height))
        cover += (np.asarray(layer, np.float32) - 128) * (3 / cells) ** 0.5
    return cover.clip(0, 255).round().astype(np.uint8)


def unmarked_images() -> list[Pixels]:
    """Flat, tiny and thin ones."""
    flat = [np.full((*size, 3), level, np.uint8) for size, level in (((300, 300), 255), ((1, 1), 0))]
    return [*flat, synthetic_cover(20, 700)]
