"""Find where the photo starts. Host interference was cancelled over just its own tiles, so they read best."""

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.colour.homography import Fit
from latentseal.watermark.lite.colour.layers import BEACON, BEACON_PHASES
from latentseal.watermark.lite.colour.reading import Reading
from latentseal.watermark.lite.pilots import TURNS
from latentseal.watermark.lite.tile import FREQUENCIES, PILOTS, sum_waves
from latentseal.watermark.lite.view import project

_STEPS, _POSES = 64, 30
_BEACON_WEIGHT = 6.0  # against the pilots' log-likelihood
_OFF_CENTRE = 0.02  # the squared distance between the photo's middle and its beacon's that costs one nat


def _poses(reading: Reading) -> list[tuple[float, NDArray, NDArray]]:
    """The pilots' likeliest log-likelihoods, each with its turn and its shift in tiles."""
    matches = sum_waves(reading.pilots, FREQUENCIES[PILOTS], (_STEPS, _STEPS), (1, 1), 0)
    scores = np.square(np.maximum(matches, 0)).sum(0)
    tops = [cv2.dilate(np.pad(each, 2, "wrap"), np.ones((5, 5), np.uint8))[2:-2, 2:-2] for each in scores]
    peaks = np.argwhere(scores == tops)
    peaks = peaks[np.argsort(-scores[*peaks.T])[:_POSES]]
    return [(scores[turn, y, x], TURNS[turn], np.array([x, y]) / _STEPS) for turn, y, x in peaks]


def anchored(reading: Reading, fit: Fit, origin: NDArray) -> NDArray:
    """The map from the image to the photo, from a square layout's reading of the fit's frame at `origin`.

    The pilots place the photo up to whole tiles, and the beacon's phases tell which.
    """
    count = reading.view.tiles[0]
    places = np.indices((count, count)).reshape(2, -1).T
    sums = fit.sums * np.exp(2j * np.pi * BEACON @ origin) / np.sqrt(np.mean(np.abs(fit.sums) ** 2))
    heard = {
        tuple(sign * each): value if sign > 0 else value.conj()
        for each, value in zip(BEACON, sums, strict=True)
        for sign in (1, -1)
    }
    middle = project(fit.matrix, fit.middle[None])[0] - origin
    best = (-np.inf, np.eye(3))
    for score, turn, shift in _poses(reading):
        starts = (places - shift) / count
        phases = np.array([heard[tuple(turn @ each)] for each in BEACON]) * np.exp(-1j * BEACON_PHASES)
        seen = middle @ turn + starts
        scores = score + _BEACON_WEIGHT * (np.exp(-2j * np.pi * starts @ BEACON.T) @ phases).real
        scores -= np.minimum(np.square(seen % 1 - 0.5).sum(1) / _OFF_CENTRE, 3)
        if scores[place := scores.argmax()] > best[0]:
            offset = starts[place] - np.floor(seen[place]) - origin @ turn
            best = (scores[place], np.block([[turn.T, offset[:, None]], [0, 0, 1]]) @ fit.matrix)
    return best[1]
