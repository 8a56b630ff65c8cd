"""Find a periodic pattern in the image itself, and cancel it. No period or frequency is known beforehand."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft, ndimage, stats

from attacks.valuemetric import Pixels

# Brightness and two colour differences, as an orthogonal matrix.
_COLOURS = fft.dct(np.eye(3, dtype=np.float32), norm="ortho")
_NEIGHBOURS = np.pad(np.zeros((3, 3)), 1, constant_values=1 / 16)
"""The frequencies that give the photo's own power at the one in their middle. They are near enough to lie on
the line that an edge in the photo draws through the spectrum."""
_PEAK = 25.0
"""Noise exceeds its neighbours' mean power so many times at about one frequency in three million."""
_SIGNIFICANT = 5.5
"""The z-score that a comb needs, since some hundred thousand are tried."""
_CLOSEST = 3
"""The least spacing of a comb's teeth that keeps them out of each other's neighbours."""
_LOWEST = 8
"""In cycles across the image. Below lies the picture's own shading."""


@dataclass(frozen=True)
class SpectralAttack:
    """A `strength` of 1 cancels the pattern that is found, and 2 inverts it."""

    strength: float = 1.0

    def __call__(self, image: Pixels, rng: Generator) -> Pixels:
        planes = np.moveaxis(image.astype(np.float32) @ _COLOURS, 2, 0)
        pattern = np.stack([*map(_periodic_part, planes)], axis=2) @ _COLOURS.T
        return np.rint(image - self.strength * pattern).clip(0, 255).astype(np.uint8)


def _periodic_part(plane: NDArray) -> NDArray:
    """A few sine waves show as single peaks of the spectrum, and a repeated tile as a comb."""
    spectrum = _spectrum_without_seams(plane)
    power = np.abs(spectrum) ** 2 + 1e-6
    whitened = power / ndimage.convolve(power, _NEIGHBOURS, mode="wrap")
    rows, columns = (fft.fftfreq(side, 1 / side) for side in plane.shape)
    radius = np.hypot(rows[:, None], columns)
    is_periodic = ((whitened > _PEAK) | _comb(whitened, rows, columns)) & (radius >= _LOWEST)
    return fft.ifft2(is_periodic * spectrum).real


def _comb(whitened: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    """The frequencies of the comb that stands out most, at any spacing and in any run of half octaves."""
    radius, top = np.hypot(rows[:, None], columns), min(whitened.shape) / 2
    bands = (2 * np.log2(np.maximum(radius / _LOWEST, 1))).astype(int)
    # By rank, so that a few strong peaks do not pass for a comb.
    scores = stats.norm.ppf(stats.rankdata(whitened).reshape(whitened.shape) / (whitened.size + 1))
    # A step moves the outermost tooth by under half a frequency.
    spacings = np.exp(np.arange(np.log(_CLOSEST), np.log(max(top / 2, _CLOSEST)), 0.4 / top))
    # The tile may be square, or have the image's shape.
    shapes = {(1.0, 1.0), (len(rows) / (2 * top), len(columns) / (2 * top))}
    best, found = _SIGNIFICANT, None
    for shape, spacing in product(sorted(shapes), spacings):
        down, across = (
            _teeth(spacing * ratio, side) for ratio, side in zip(shape, whitened.shape, strict=True)
        )
        half = np.ix_(down[down > 0], across[across != 0])  # The rest mirror these, or lie on an axis.
        sums, counts = (
            np.cumsum(np.bincount(bands[half].ravel() + 1, each, minlength=1))
            for each in (scores[half].ravel(), None)
        )
        z = np.triu(sums - sums[:, None]) / np.sqrt(np.maximum(counts - counts[:, None], 1))
        if z.max() > best:
            best, found = z.max(), (down, across, *np.unravel_index(z.argmax(), z.shape))
    comb = np.zeros(whitened.shape, bool)
    if found is None:
        return comb
    down, across, first, end = found
    comb[np.ix_(down, across)] = True
    # The mark's weaker edges lie beside the bands where it stands out.
    return comb & (first - 1 <= bands) & (bands <= end)


def _teeth(spacing: float, side: int) -> NDArray:
    count = int((side - 1) // 2 / spacing)
    return np.rint(spacing * np.arange(-count, count + 1)).astype(int)


def _spectrum_without_seams(plane: NDArray) -> NDArray:
    """Less the cross that the jumps between opposite edges would draw in it (Moisan, 2011)."""
    jumps = np.zeros_like(plane)
    for edges, pixels in ((jumps, plane), (jumps.T, plane.T)):
        edges[0] += pixels[-1] - pixels[0]
        edges[-1] -= pixels[-1] - pixels[0]
    rows, columns = (2 * np.cos(2 * np.pi * fft.fftfreq(side)) for side in plane.shape)
    laplacian = rows[:, None] + columns - 4
    laplacian[0, 0] = 1
    return fft.fft2(plane) - fft.fft2(jumps) / laplacian
