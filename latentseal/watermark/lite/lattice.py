"""Guess any affine change from the mark's repeats: the image resembles itself one tile further on."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from latentseal.watermark.lite.suppress import suppress_photo
from latentseal.watermark.lite.tile import TILE
from latentseal.watermark.lite.view import View, affine_view, to_canvas, whole_frame

_PERIODS = (19, 68)  # the sides that a tile may have, in canvas samples
_OVERSAMPLE = 2
_PERIOD_STEP = 0.25
_PEAKS = 40
_PEAK_LIMIT = 6.0  # so that a fence or a JPEG grid, with few but strong spectral lines, does not win
_NEIGHBOURS = np.array([(m, n) for m in range(5) for n in range(-4, 5) if (m, n) > (0, 0)])
_NUDGES = np.stack(np.meshgrid(*[(0, -1, 1)] * 4), -1).reshape(-1, 2, 2)
_LEAST_SCORE = 5.0
_GUESSES = 2


def _autocorrelation(residue: NDArray) -> NDArray:
    """Whitened and oversampled, with lag zero in the middle, in standard deviations of its noise."""
    size = fft.next_fast_len(len(residue) * 3 // 2, real=True) // 2 * 2
    power = np.abs(fft.fftshift(fft.rfft2(residue, (size, size)), 0)) ** 2
    level = cv2.blur(cv2.blur(power, (11, 11)), (11, 11))
    power = np.minimum(power / (level + 0.02 * level.mean() + 1e-20), _PEAK_LIMIT)
    power -= cv2.blur(cv2.blur(power, (11, 11)), (11, 11))
    wide = np.zeros((size * _OVERSAMPLE, size * _OVERSAMPLE // 2 + 1), np.complex64)
    wide[np.arange(size) - size // 2, : power.shape[1]] = power
    surface = fft.fftshift(fft.irfft2(wide))
    middle, reach = len(surface) // 2, _PERIODS[1] * _OVERSAMPLE
    return surface / (surface[middle : middle + reach, middle - reach : middle + reach].std() + 1e-20)


def _likely_periods(surface: NDArray) -> NDArray:
    """The (x, y) lags whose first multiples all correlate best."""
    reach = int(_PERIODS[1] / _PERIOD_STEP)
    origin = np.array([reach, 4])
    score = np.zeros((reach, 2 * reach), np.float32)
    for multiple, weight in enumerate((1, 0.8, 0.5), start=1):
        step = multiple * _PERIOD_STEP * _OVERSAMPLE
        warp = np.column_stack([step * np.eye(2), len(surface) // 2 - step * origin])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        score += weight * cv2.warpAffine(surface, warp, score.shape[::-1], flags=flags)
    y, x = np.nonzero((score == cv2.dilate(score, np.ones((9, 9), np.uint8))) & (score > 0))
    periods = (np.column_stack([x, y]) - origin) * _PERIOD_STEP
    strength = score[y, x] * (np.hypot(*periods.T) >= _PERIODS[0])
    return periods[np.argsort(-strength)[: min(_PEAKS, np.count_nonzero(strength))]]


def _scores(surface: NDArray, bases: NDArray, span: float) -> NDArray:
    """How well each pair of periods, (count, 2, 2), explains the autocorrelation of a patch `span` wide."""
    lags = (_NEIGHBOURS @ bases).astype(np.float32)
    overlap = np.maximum(1 - np.abs(lags) / span, 0).prod(-1)
    values = cv2.remap(surface, lags * _OVERSAMPLE + len(surface) // 2, None, cv2.INTER_LINEAR)
    return (values * overlap).sum(1) / (np.linalg.norm(overlap, axis=1) + 1e-9)


def _polish(surface: NDArray, basis: NDArray, span: float) -> tuple[float, NDArray]:
    for step in (0.2, 0.1, 0.05):
        nearby = basis + step * _NUDGES
        scores = _scores(surface, nearby, span)
        basis = nearby[scores.argmax()]
    return float(scores.max()), basis


def _skew(bases: NDArray) -> NDArray:
    """The absolute cosine between the two periods of each pair."""
    return np.abs(bases.prod(1).sum(1)) / np.linalg.norm(bases, axis=2).prod(1)


def lattice_views(frame: NDArray, aspect: float, tiles: int, share: float = 1.0) -> list[View]:
    """Guesses, best first, for a mark that repeats roughly `tiles` times across the frame.

    `aspect` is the image's width over its height. Only the middle `share` of each side is examined.
    """
    coarse = whole_frame((tiles, tiles))
    examined = round(tiles * share)
    warp = coarse.warp.copy()
    warp[:2, 2] += warp[0, 0] * (tiles - examined) * TILE / 2
    residue = suppress_photo(to_canvas(frame, View(warp, (examined, examined))), reach=np.inf)
    surface = _autocorrelation(residue)
    periods = _likely_periods(surface)
    bases = periods[np.column_stack(np.triu_indices(len(periods), 1))]
    bases = bases[_skew(bases) < 0.8]
    if not len(bases):
        return []
    # Many pairs span one lattice. The tile's own sides are the pair that is square-on in the image.
    ranks = _scores(surface, bases, len(residue)) * (1 - 0.4 * _skew(bases * (aspect, 1)))
    polished = [_polish(surface, basis, len(residue)) for basis in bases[np.argsort(-ranks)[:_GUESSES]]]
    return [affine_view(warp[:2, :2] @ basis.T / TILE) for score, basis in polished if score >= _LEAST_SCORE]
