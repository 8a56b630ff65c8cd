"""Fit a homography to the beacon: the one under which its four sinusoids are straight and even."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.colour.beacon import Guess
from latentseal.watermark.lite.colour.layers import BEACON

_CELLS = 24
_LINE = (np.arange(_CELLS) + 0.5) / _CELLS - 0.5
POINTS = np.dstack(np.meshgrid(_LINE, _LINE)).reshape(-1, 2)
"""The cells' centres, in an image that spans -1/2 to 1/2."""
_TILTS = np.dstack(np.meshgrid(*[np.arange(-4, 5) * 0.07] * 2)).reshape(-1, 2)
_MOVES = (POINTS / (1 + _TILTS @ POINTS.T)[..., None] - POINTS).transpose(0, 2, 1).astype(np.float32)
_OFFSETS = np.arange(-6, 7) * 0.4  # in cycles per image
_FOURIER = np.exp(-2j * np.pi * np.outer(_OFFSETS, _LINE)).astype(np.complex64)
_STEPS = 7


class Fit(NamedTuple):
    strength: float
    """The beacon's power over the noise's. Chance gives some tens."""
    matrix: NDArray
    """From the image to the photo, up to a shift, a flip and a right-angle turn."""
    sums: NDArray
    """Each sinusoid's complex amplitude under that map."""
    middle: NDArray
    """Of the part of the image that holds the beacon."""


def _demodulated(guess: Guess) -> NDArray:
    """(4, cells): each sinusoid's amplitude in each cell, against the guess, with a norm of one."""
    side = len(guess.residue)
    line = (np.arange(side) + 0.5) / side - 0.5
    cells = np.arange(side) * _CELLS // side == np.arange(_CELLS)[:, None]
    waves = cells * np.exp(-2j * np.pi * (BEACON @ guess.linear)[..., None, None] * line).astype(np.complex64)
    amplitudes = (waves[:, 1] @ guess.residue @ waves[:, 0].transpose(0, 2, 1)).reshape(len(BEACON), -1)
    return amplitudes / (np.linalg.norm(amplitudes, axis=1, keepdims=True) + 1e-20)


def _best_tilt(amplitudes: NDArray, linear: NDArray) -> tuple[NDArray, NDArray]:
    """Find the best tilt by trying each one, with every small change to each frequency."""
    angles = (-2 * np.pi * BEACON @ linear).astype(np.float32) @ _MOVES
    straightened = (amplitudes * (np.cos(angles) + 1j * np.sin(angles))).reshape(-1, _CELLS)
    across = (straightened @ _FOURIER.T).reshape(-1, _CELLS, len(_OFFSETS))
    spectra = np.abs(_FOURIER @ across).reshape(len(_TILTS), len(BEACON), -1)
    best = spectra.max(2).sum(1).argmax()
    offsets = _OFFSETS[np.column_stack(np.divmod(spectra[best].argmax(1), len(_OFFSETS))[::-1])]
    heights = spectra[best].max(1)[:, None]
    return linear + np.linalg.lstsq(BEACON * heights, offsets * heights)[0], _TILTS[best].copy()


def fit_homography(guess: Guess) -> Fit:
    amplitudes = _demodulated(guess)
    linear, tilt = _best_tilt(amplitudes, guess.linear)
    amplitudes = amplitudes * np.exp(2j * np.pi * BEACON @ guess.linear @ POINTS.T)
    weights = np.ones(len(POINTS))
    for step in range(_STEPS + 1):
        seen = POINTS / (1 + POINTS @ tilt)[:, None]
        cycles = BEACON @ linear @ seen.T
        straight = amplitudes * np.exp(-2j * np.pi * cycles)
        sums = straight @ weights
        errors = straight * np.exp(-1j * np.angle(sums))[:, None]
        # Cells outside the photo, or out of step, have no say.
        support = np.maximum(
            cv2.GaussianBlur(errors.real.sum(0).reshape(_CELLS, _CELLS), (0, 0), 2.2), 0
        ).ravel()
        if step == _STEPS or not support.any():
            break
        weights = np.minimum(1.5 * support / np.average(support, weights=support), 1)
        slopes = np.dstack(
            [BEACON[:, :1, None] * seen, BEACON[:, 1:, None] * seen, -cycles[..., None] * seen]
        )
        trust = weights * support / len(BEACON)
        slopes = 2 * np.pi * (slopes - np.average(slopes, 1, trust, keepdims=True)).reshape(-1, 6)
        curvature = (slopes.T * np.tile(trust, len(BEACON))) @ slopes + 1e-9 * np.eye(6)
        change = 0.8 * np.linalg.solve(curvature, slopes.T @ (errors.imag * weights).ravel())
        linear, tilt = linear + change[:4].reshape(2, 2), np.clip(tilt + change[4:], -0.8, 0.8)
    matrix = np.block([[linear, np.zeros((2, 1))], [tilt, 1]])
    # A geometric mean, which two strong lines of a fence or a grid cannot make large.
    strength = len(BEACON) * float(np.sqrt(np.abs(straight.sum(1)).prod()))
    return Fit(strength, matrix, sums, weights @ POINTS / weights.sum())
