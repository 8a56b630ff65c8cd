"""Guess any affine change from the mark's repeats: the image resembles itself one tile further on."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from latentseal.watermark.lite.suppress import suppress_photo
from latentseal.watermark.lite.tile import TILE
from latentseal.watermark.lite.view import View, affine_view, to_canvas, whole_frame

_PERIODS = (19, 52)  # the sides that a tile may have, in canvas samples
_OVERSAMPLE = 2
_PERIOD_STEP = 0.25
_SHORTEST_LAG = 18  # whitening removes what lies nearer
_RING = (3, 5.5, 10.5, 14)  # cycles per expected tile: where the mark may begin, is sure, and may end
_FLOOR = 0.05
_PEAKS = 40
_PEAK_LIMIT = 6.0  # so that a fence or a JPEG grid, with few but strong spectral lines, does not win
_NEIGHBOURS = np.array([(m, n) for m in range(5) for n in range(-4, 5) if (m, n) > (0, 0)])
_NUDGES = np.stack(np.meshgrid(*[(0, -1, 1)] * 4), -1).reshape(-1, 2, 2)


def _local_mean(power: NDArray) -> NDArray:
    box = (len(power) // _SHORTEST_LAG | 1,) * 2
    return cv2.blur(cv2.blur(power, box), box)


def _autocorrelation(residue: NDArray) -> NDArray:
    """Whitened and oversampled, with lag zero in the middle, in standard deviations of its noise."""
    size = len(residue) * 3 // 2
    power = np.abs(fft.fftshift(fft.rfft2(residue, (size, size)), 0)) ** 2
    power = np.minimum(power / (_local_mean(power) + 1e-20), _PEAK_LIMIT)
    radius = np.hypot(*np.ogrid[-size // 2 : size // 2, : size // 2 + 1]) * TILE / size
    power = (power - _local_mean(power)) * np.interp(radius, _RING, (0, 1, 1, 0))
    wide = np.zeros((size * _OVERSAMPLE, size * _OVERSAMPLE // 2 + 1), np.complex64)
    wide[np.arange(size) - size // 2, : power.shape[1]] = power
    surface = fft.fftshift(fft.irfft2(wide))
    middle, reach = len(surface) // 2, _PERIODS[1] * _OVERSAMPLE
    return surface / (surface[middle : middle + reach, middle - reach : middle + reach].std() + 1e-20)


def _likely_periods(surface: NDArray, maps: NDArray, span: int, count: int) -> NDArray:
    """The (x, y) lags whose images under the 2x2 `maps` all correlate best."""
    reach = int(_PERIODS[1] / _PERIOD_STEP)
    origin = np.array([reach, 4])
    score = np.zeros((reach, 2 * reach), np.float32)
    for matrix in maps:
        linear = matrix * _PERIOD_STEP * _OVERSAMPLE
        warp = np.column_stack([linear, len(surface) // 2 - linear @ origin])
        values = cv2.warpAffine(
            surface, warp, score.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        )
        score = cv2.scaleAdd(values, float(_overlap(matrix[:, 0] * TILE, span)), score)
    y, x = np.nonzero((score == cv2.dilate(score, np.ones((7, 7), np.uint8))) & (score > 0))
    periods = (np.column_stack([x, y]) - origin) * _PERIOD_STEP
    periods = periods[np.argsort(-score[y, x])]
    return periods[np.hypot(*periods.T) >= _PERIODS[0]][:count]


def _overlap(lags: NDArray, span: int) -> NDArray:
    return np.maximum(1 - np.abs(lags) / span, 0).prod(-1)


def _candidates(surface: NDArray, aspect: float, span: int) -> NDArray:
    """Pairs of periods, (count, 2, 2), that may be the sides of a tile."""
    singles = _likely_periods(surface, np.multiply.outer([1, 2, 3], np.eye(2)), span, _PEAKS)
    pairs = singles[np.column_stack(np.triu_indices(len(singles), 1))]
    # Mostly the tile still has the image's shape. One side then implies the other, and a weak mark shows.
    other_side = np.array([[0, -1 / aspect**2], [1, 0]])
    maps = np.array([m * np.eye(2) + n * other_side for m, n in _NEIGHBOURS if m * m + n * n <= 10])
    sides = _likely_periods(surface, maps, span, _PEAKS // 4)
    bases = np.concatenate([pairs, np.stack([sides, sides @ other_side.T], 1)])
    return bases[_skew(bases) < 0.8]


def _scores(surface: NDArray, bases: NDArray, span: int) -> NDArray:
    """How well each pair of periods, (count, 2, 2), explains the autocorrelation of a patch `span` wide."""
    lags = (_NEIGHBOURS @ bases).astype(np.float32)
    overlap = _overlap(lags, span)
    values = cv2.remap(surface, lags * _OVERSAMPLE + len(surface) // 2, None, cv2.INTER_LINEAR)
    return (values * overlap).sum(1) / (np.linalg.norm(overlap, axis=1) + 1e-9)


def _polish(surface: NDArray, basis: NDArray, span: int) -> tuple[float, NDArray]:
    for step in (0.2, 0.1, 0.05):
        nearby = basis + step * _NUDGES
        scores = _scores(surface, nearby, span)
        basis = nearby[scores.argmax()]
    return float(scores.max()), basis


def _skew(bases: NDArray) -> NDArray:
    """The absolute cosine between the two periods of each pair."""
    return np.abs(bases.prod(1).sum(1)) / np.linalg.norm(bases, axis=2).prod(1)


def lattice_view(frame: NDArray, aspect: float, tiles: int) -> tuple[View, float]:
    """The best guess for a mark that repeats roughly `tiles` times across the frame, and its z-score.

    `aspect` is the image's width over its height.
    """
    rough = whole_frame((tiles, tiles))
    surface = _autocorrelation(suppress_photo(to_canvas(frame, rough), _FLOOR))
    span = tiles * TILE
    bases = _candidates(surface, aspect, span)
    if not len(bases):
        return rough, 0.0
    # Many pairs span one lattice. The tile's own sides are the pair that is square-on in the image.
    ranks = _scores(surface, bases, span) * (1 - 0.4 * _skew(bases * (aspect, 1)))
    score, basis = _polish(surface, bases[ranks.argmax()], span)
    return affine_view(rough.warp[:2, :2] @ basis.T / TILE), score
