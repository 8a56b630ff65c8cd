"""Use the pilots to undo what a tile went through: a shift, a flip or right-angle turn, and blur."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from latentseal.watermark.lite.tile import FREQUENCIES, PILOT_SYMBOLS, PILOTS, shifted

LOCKED = 0.72
"""A lock that chance hardly ever gives."""

_SHIFT_STEPS = 64
_SQUARES = np.column_stack([np.ones(len(FREQUENCIES)), (FREQUENCIES**2 - (FREQUENCIES**2).mean(0)) / 100])
_TINY = 1e-12


def _orientations() -> NDArray:
    """For each of the 8 orientations, where every symbol lands in [symbols, their conjugates]."""
    places = {(x, y): index for index, (x, y) in enumerate(np.vstack([FREQUENCIES, -FREQUENCIES]))}
    views = [FREQUENCIES[:, ::swap] * (x, y) for swap in (1, -1) for x in (1, -1) for y in (1, -1)]
    return np.array([[places[x, y] for x, y in view] for view in views])


_ORIENTATIONS = _orientations()


def best_shift(products: NDArray, frequencies: NDArray) -> tuple[int, NDArray]:
    """The row and the shift that best match a tile, given rows of `received * conj(expected)` symbols."""
    grid = np.zeros((len(products), _SHIFT_STEPS, _SHIFT_STEPS // 2 + 1), np.complex64)
    x, y = frequencies.T
    grid[:, y, x] = products * np.where(x == 0, 2, 1)  # the inverse transform counts other columns twice
    match = fft.irfft2(grid)
    row, down, across = np.unravel_index(match.argmax(), match.shape)
    shift = np.array([across, down]) / _SHIFT_STEPS
    slopes = 2 * np.pi * frequencies
    curvature = (slopes.T * (np.abs(products[row]) + _TINY)) @ slopes
    for _ in range(3):
        shift -= np.linalg.solve(curvature, slopes.T @ (products[row] * np.exp(1j * slopes @ shift)).imag)
    return int(row), shift


def _fit_gain(amplitudes: NDArray, places: NDArray | slice) -> NDArray:
    """The Gaussian frequency response that fits `amplitudes` at `places`, at every frequency."""
    terms = _SQUARES[places]
    weights = np.array([np.log(np.abs(amplitudes).mean() + _TINY), 0, 0])
    for _ in range(5):
        gain = np.exp(terms @ weights)
        step = np.linalg.solve((terms.T * gain) @ terms, terms.T @ (amplitudes - gain))
        weights += np.clip(step, -1.5, 1.5)
    return np.exp(_SQUARES @ weights)


def align(symbols: NDArray) -> tuple[NDArray, float]:
    """The symbols as they were sent, and the lock: the cosine between received and true pilots."""
    envelope = _fit_gain(np.abs(symbols), slice(None))
    level = symbols / envelope
    views = np.concatenate([level, level.conj()])[_ORIENTATIONS]
    products = views[:, PILOTS] * PILOT_SYMBOLS.conj()
    products /= np.linalg.norm(products, axis=1, keepdims=True) + _TINY
    view, shift = best_shift(products, FREQUENCIES[PILOTS])
    aligned = shifted(views[view], -shift)
    gain = _fit_gain((aligned[PILOTS] / PILOT_SYMBOLS).real, PILOTS)
    noise = np.mean(np.abs(aligned[PILOTS] - gain[PILOTS] * PILOT_SYMBOLS) ** 2)
    aligned *= gain / (gain**2 + noise + _TINY)  # Wiener's filter
    agreement = aligned[PILOTS] / PILOT_SYMBOLS
    return aligned, float(agreement.real.mean() / (np.sqrt(np.mean(np.abs(agreement) ** 2)) + _TINY))
