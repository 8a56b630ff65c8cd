"""Use the pilots to undo what a tile went through: a shift, a flip or right-angle turn, and blur."""

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.tile import FREQUENCIES, PILOT_SYMBOLS, PILOTS, shifted, sum_waves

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
    match = sum_waves(products, frequencies, (_SHIFT_STEPS, _SHIFT_STEPS), (1, 1), 0)
    row, down, across = np.unravel_index(match.argmax(), match.shape)
    shift = np.array([across, down]) / _SHIFT_STEPS
    slopes = 2 * np.pi * frequencies
    curvature = (slopes.T * (np.abs(products[row]) + _TINY)) @ slopes
    pull = np.linalg.solve(curvature, slopes.T)
    for _ in range(3):
        shift -= pull @ (products[row] * np.exp(1j * (slopes @ shift))).imag
    return int(row), shift


def _fit_gain(amplitudes: NDArray, places: NDArray | slice) -> NDArray:
    """The Gaussian frequency response that fits `amplitudes` at `places`, at every frequency."""
    terms = _SQUARES[places]
    level = np.abs(amplitudes).mean() + _TINY
    weights = np.zeros(3)
    across, wanted = terms.T.copy(), (amplitudes @ terms / level)[:, None]
    for _ in range(5):
        slopes = across * np.exp(weights @ across)
        # On so few numbers, numpy's solve and clip spend most of their time on checks.
        step = cv2.solve(slopes @ terms, wanted - slopes @ terms[:, :1])[1].ravel()
        weights += np.minimum(np.maximum(step, -1.5), 1.5)
    return level * np.exp(_SQUARES @ weights)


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
