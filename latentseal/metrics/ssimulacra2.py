"""SSIMULACRA 2.1 (Sneyers, 2023): three error maps, in three colour planes, at six scales, in two norms."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.metrics.image import StripMetric
from latentseal.metrics.light import linear_planes, mix, power
from latentseal.protocols import Pixels
from latentseal.support.strips import strips

_SCALES, _SMALLEST_HALVED_SIDE = 6, 8
_SIGMA, _RADIUS = 1.5, 5
_MARGIN = 4
_C2 = 0.0009
_ABSORBANCE = np.array(
    [
        [0.30, 0.622, 0.078],
        [0.23, 0.692, 0.078],
        [0.24342268924547819, 0.20476744424496821, 0.5518098665095536],
    ]
)
_DARK = 0.0037930732552754493
# JPEG XL's XYB, with X stretched, Y taken from B, and all three moved above zero.
_OPPONENTS = np.array([[7, -7, 0], [0.5, 0.5, 0], [-0.5, -0.5, 1]])
_OFFSETS = np.array([0.42, 0.01 - _DARK ** (1 / 3), 0.55], np.float32)[:, None, None]


def _taps() -> NDArray:
    """The impulse response of the original's recursive Gaussian (Charalampidis, 2016): three cosines."""
    omega = np.array([1, 3, 5]) * np.pi / (2 * _RADIUS)
    signs = np.array([1, -1, 1])
    area = signs / np.tan(omega / 2)
    spread = signs * area**2 / np.sin(omega)
    free = np.cross(area, spread)
    spectrum = np.exp(-((_SIGMA * omega) ** 2) / 2) / _RADIUS
    amplitudes = np.linalg.solve([area, spread, free], [1, _RADIUS**2 - _SIGMA**2, free @ spectrum])
    return (np.cos(np.outer(np.arange(1 - _RADIUS, _RADIUS), omega)) @ amplitudes).astype(np.float32)


_TAPS = _taps()


class _Plane(NamedTuple):
    """A strip of one colour plane at one scale."""

    place: tuple[int, int]
    rows: slice
    values: NDArray
    mean: NDArray
    variance: NDArray
    edges: NDArray


def _blur(plane: NDArray) -> NDArray:
    return cv2.sepFilter2D(plane, -1, _TAPS, _TAPS, borderType=cv2.BORDER_CONSTANT)


def _halve(planes: NDArray) -> NDArray:
    even = np.pad(planes, [(0, 0), (0, planes.shape[1] % 2), (0, planes.shape[2] % 2)], "edge")
    pairs = even[:, ::2] + even[:, 1::2]
    return (pairs[..., ::2] + pairs[..., 1::2]) / 4


class Ssimulacra2(StripMetric):
    def __init__(self) -> None:
        # One row for each colour and scale: the three maps' means, then their 4-norms.
        self._weights = np.ravel(
            json.loads(Path(__file__).with_name("ssimulacra2_weights.json").read_bytes())
        )

    def analyse(self, image: Pixels) -> Iterator[_Plane]:
        height, width = image.shape[:2]
        level = None
        for scale in range(_SCALES):
            halves = []
            for outer, rows in strips(height, width, _MARGIN):
                linear = linear_planes(image[outer]) if level is None else level[:, outer]
                halves.append(_halve(linear[:, rows]))
                xyb = mix(_OPPONENTS, power(mix(_ABSORBANCE, linear) + _DARK, 1 / 3)) + _OFFSETS
                for colour, values in enumerate(xyb):
                    mean = _blur(values)
                    variance = _blur(values * values) - mean * mean
                    yield _Plane((colour, scale), rows, values, mean, variance, 1 + np.abs(values - mean))
            if min(height, width) < _SMALLEST_HALVED_SIDE:
                return
            level = np.concatenate(halves, axis=1)
            height, width = level.shape[1:]

    def compare(self, pairs: Iterable[tuple[_Plane, _Plane]]) -> float:
        sums, counts = np.zeros((3, _SCALES, 2, 3)), np.zeros((3, _SCALES))
        for cover, image in pairs:
            # From the variance of the difference, since a covariance would drown in float32's rounding.
            shift = np.square(cover.mean - image.mean)
            unlike = _blur(np.square(cover.values - image.values)) - shift
            unlike /= cover.variance + image.variance + _C2
            sharper = (image.edges - cover.edges) / cover.edges
            for kind, signed in enumerate((shift + unlike - shift * unlike, sharper, -sharper)):
                error = np.maximum(signed[cover.rows], 0)
                sums[cover.place][0, kind] += error.sum()
                sums[cover.place][1, kind] += cv2.norm(error * error, cv2.NORM_L2SQR)
            counts[cover.place] += error.size
        # As in the original, a small image's fewer scales take the weights in order, without gaps.
        means = sums[counts > 0] / counts[counts > 0][:, None, None]
        norms = (means ** [[1], [0.25]]).ravel()
        total = 0.9562382616834844 * norms @ self._weights[: len(norms)]
        curved = np.polyval([6.248496625763138e-05, -0.020884521182843837, 2.326765642916932, 0], total)
        return float(100 - 10 * curved**0.6276336467831387)
