"""Guess any affine change from the mark's repeats: the image resembles itself one tile further on."""

from collections.abc import Iterator
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.suppress import Bands, merge, spectrum_of, split, to_residue, weigh
from latentseal.watermark.lite.tile import FREQUENCIES, TILE
from latentseal.watermark.lite.view import View, affine_view, to_canvas, whole_frame

FAINT_LATTICE, CLEAR_LATTICE = 5.0, 6.0
"""The z-scores of a guess that is worth a reading, and of one worth refining whatever that reading gives."""

_PERIODS = (19, 52)  # the sides that a tile may have, in canvas samples
_OVERSAMPLE = 2
_PERIOD_STEP = 0.25
_SHORTEST_LAG = 18  # whitening removes what lies nearer
_RING = (3, 5.5, 10.5, 14)  # cycles per expected tile: where the mark may begin, is sure, and may end
_FLOOR = 0.05
_PEAKS = 40
_PEAK_LIMIT = 6.0  # so that a fence or a JPEG grid, with few but strong spectral lines, does not win
_OBVIOUS = 12.0  # the z-score of a lattice that needs no second way of looking for it
_SAME_SHAPE = 0.03  # of a side
_NEIGHBOURS = np.array([(m, n) for m in range(5) for n in range(-4, 5) if (m, n) > (0, 0)])
_TO_LAGS = np.kron(_NEIGHBOURS.T, np.eye(2)).astype(np.float32)
_NEAREST = [(m, n) for m, n in _NEIGHBOURS if n and m * m + n * n <= 10]
_REACH = int(_PERIODS[1] / _PERIOD_STEP)
_ORIGIN = np.array([_REACH, 4])  # of a map of periods
_BESIDE = np.array([(x, y) for x in (-2, 0, 2) for y in (-3, -2, 2, 3)])
_NUDGES = np.stack(np.meshgrid(*[(0, -1, 1)] * 4), -1).reshape(-1, 2, 2)


def _local_mean(power: NDArray) -> NDArray:
    box = (len(power) // _SHORTEST_LAG | 1,) * 2
    return cv2.blur(cv2.blur(power, box), box)


@lru_cache(maxsize=4)
def _ring(size: int) -> NDArray:
    """The weights of a centred half spectrum, up to the last column that has any."""
    radius = np.hypot(*np.ogrid[-size // 2 : size // 2, : size * _RING[-1] // TILE]) * TILE / size
    return np.interp(radius, _RING, (0, 1, 1, 0)).astype(np.float32)


def _autocorrelation(residue: NDArray) -> NDArray:
    """Whitened and oversampled, with lag zero in the middle, in standard deviations of its noise."""
    size, margin = len(residue) * 3 // 2, len(residue) // 2
    spectrum = spectrum_of(cv2.copyMakeBorder(residue, 0, margin, 0, margin, cv2.BORDER_CONSTANT))
    power = np.fft.fftshift(np.abs(spectrum[:, : size // 2 + 1]) ** 2, 0)
    power = np.minimum(power / (_local_mean(power) + 1e-20), _PEAK_LIMIT)
    ring = _ring(size)
    power = (power - _local_mean(power))[:, : ring.shape[1]] * ring
    power[:, 1::2] *= -1  # moves lag zero to the middle column
    # The power is real, so the lower half of the surface is enough: the upper is its mirror image.
    side, middle = size * _OVERSAMPLE, size * _OVERSAMPLE // 2
    columns = np.zeros((ring.shape[1], side), np.float32)
    columns[:, : size // 2], columns[:, -size // 2 :] = power[size // 2 :].T, power[: size // 2].T
    rows = np.zeros((middle + 1, middle + 1), np.complex64)
    rows[:, : len(columns)] = np.fft.ihfft(columns).T
    surface = np.empty((side + 1, side + 1), np.float32)
    lower = surface[middle:]
    lower[:, :-1] = np.fft.irfft(rows)
    lower[:, -1] = lower[:, 0]
    reach = _PERIODS[1] * _OVERSAMPLE
    lower *= 1 / (lower[:reach, middle - reach : middle + reach].std() + 1e-20)
    cv2.flip(lower[1:], -1, surface[:middle])
    return surface


def _add_lags(score: NDArray, surface: NDArray, maps: list[NDArray], span: int) -> None:
    """To each period's score, add the correlation at its images under the 2x2 `maps`."""
    for matrix in maps:
        linear = matrix * _PERIOD_STEP * _OVERSAMPLE
        warp = np.column_stack([linear, len(surface) // 2 - linear @ _ORIGIN])
        values = cv2.warpAffine(
            surface, warp, score.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        )
        cv2.scaleAdd(values, float(_overlap(matrix[:, 0] * TILE, span)), score, score)


def _likely_periods(score: NDArray, count: int) -> NDArray:
    """The (x, y) periods at the highest peaks."""
    peaks = np.flatnonzero((score == cv2.dilate(score, np.ones((7, 7), np.uint8))) & (score > 0))
    y, x = np.divmod(peaks[np.argsort(-score.take(peaks))], score.shape[1])
    periods = (np.column_stack([x, y]) - _ORIGIN) * _PERIOD_STEP
    return periods[np.hypot(*periods.T) >= _PERIODS[0]][:count]


def _overlap(lags: NDArray, span: int) -> NDArray:
    shares = np.maximum(1 - np.abs(lags) / span, 0)
    return shares[..., 0] * shares[..., 1]


def _other_side(aspect: float) -> NDArray:
    """The map from the side across a tile to its side down, if the tile has the image's shape."""
    return np.array([[0, -1 / aspect**2], [1, 0]])


def _has_image_shape(basis: NDArray, aspect: float) -> bool:
    implied = basis @ _other_side(aspect).T
    misses = np.linalg.norm([basis[::-1] - implied, basis[::-1] + implied], axis=2)
    return bool((misses < _SAME_SHAPE * np.linalg.norm(implied, axis=1)).any())


def _candidates(surface: NDArray, aspect: float, span: int) -> Iterator[NDArray]:
    """Pairs of periods, (count, 2, 2), that may be the sides of a tile: the cheaper to find first."""
    score = np.zeros((_REACH, 2 * _REACH), np.float32)
    _add_lags(score, surface, [m * np.eye(2) for m in (1, 2, 3)], span)
    singles = _likely_periods(score, _PEAKS)
    yield singles[np.column_stack(np.triu_indices(len(singles), 1))]
    # Mostly the tile still has the image's shape. One side then implies the other, and a weak mark shows.
    other_side = _other_side(aspect)
    _add_lags(score, surface, [m * np.eye(2) + n * other_side for m, n in _NEAREST], span)
    sides = _likely_periods(score, _PEAKS // 4)
    yield np.stack([sides, sides @ other_side.T], 1)


def _scores(surface: NDArray, bases: NDArray, span: int) -> NDArray:
    """How well each pair of periods, (count, 2, 2), explains the autocorrelation of a patch `span` wide."""
    lags = (bases.reshape(-1, 4).astype(np.float32) @ _TO_LAGS).reshape(len(bases), -1, 2)
    overlap = _overlap(lags, span)
    values = cv2.remap(surface, lags * _OVERSAMPLE + len(surface) // 2, None, cv2.INTER_LINEAR)
    return np.vecdot(values, overlap) / (np.sqrt(np.vecdot(overlap, overlap)) + 1e-9)


def _polish(surface: NDArray, basis: NDArray, span: int) -> tuple[float, NDArray]:
    for step in (0.2, 0.1, 0.05):
        nearby = basis + step * _NUDGES
        scores = _scores(surface, nearby, span)
        basis = nearby[scores.argmax()]
    return float(scores.max()), basis


def _skew(bases: NDArray) -> NDArray:
    """The absolute cosine between the two periods of each pair."""
    (ax, ay), (bx, by) = bases.transpose(1, 2, 0)
    return np.abs(ax * bx + ay * by) / np.sqrt((ax * ax + ay * ay) * (bx * bx + by * by))


def quiet_spectrum(bands: Bands) -> NDArray:
    """The spectrum of a canvas's quiet places, where the repeats show best."""
    return merge(weigh(bands, _FLOOR))


def line_strength(spectrum: NDArray, tiles: tuple[int, int]) -> float:
    """The power at the frequencies of a mark with these repeats over that beside them: 1 without one."""
    lines = FREQUENCIES * tiles[::-1]
    x, y = lines[np.hypot(*lines.T) < len(spectrum) * _RING[-1] / TILE].T
    power = np.abs(spectrum[y + _BESIDE[:, 1:], np.abs(x + _BESIDE[:, :1])]) ** 2
    return float(np.minimum(np.abs(spectrum[y, x]) ** 2 / (power.mean(0) + 1e-20), _PEAK_LIMIT).mean())


def lattice_view(
    frame: NDArray, aspect: float, tiles: int, spectrum: NDArray | None = None
) -> tuple[View, float]:
    """The best guess for a mark that repeats roughly `tiles` times across the frame, and its z-score.

    `aspect` is the image's width over its height. `spectrum` is the frame's `quiet_spectrum`, if known.
    """
    rough, span = whole_frame((tiles, tiles)), tiles * TILE
    if spectrum is None:
        spectrum = quiet_spectrum(split(to_canvas(frame, rough)))
    surface = _autocorrelation(to_residue(spectrum))
    best_rank, best = -np.inf, None
    for found in _candidates(surface, aspect, span):
        if len(bases := found[_skew(found) < 0.8]):
            # Many pairs span one lattice. The tile's own sides are the pair that is square-on in the image.
            ranks = _scores(surface, bases, span) * (1 - 0.4 * _skew(bases * (aspect, 1)))
            if ranks.max() > best_rank:
                best_rank, best = ranks.max(), bases[ranks.argmax()]
            if best_rank >= _OBVIOUS and _has_image_shape(bases[ranks.argmax()], aspect):
                break
    if best is None:
        return rough, 0.0
    score, basis = _polish(surface, best, span)
    return affine_view(rough.warp[:2, :2] @ basis.T / TILE), score
