"""Which bits of a multilevel polar code carry data. Any change here changes the stored format."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

_NOISE, _NOISE_WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
_MARGIN = 1.5
"""A code is designed for a channel whose capacity exceeds its bits by this many times sqrt(symbols)."""
_SHAPE = (0.3073, 0.8935, 1.1064)
"""Brännström, Rasmussen and Grant's fit of a Gaussian soft bit's information to its deviation."""


def constellation(levels: int) -> NDArray[np.float64]:
    """2 ** `levels` rising points of unit power, closer together near zero as a Gaussian's values are."""
    count = 1 << levels
    points = ndtri((np.arange(count) + 1.5) / (count + 2))
    return points / np.sqrt(np.mean(points**2))


def _level_capacities(points: NDArray, cosine: float) -> NDArray[np.float64]:
    """The information in each bit of a label, given the lower bits."""
    labels = np.arange(len(points))
    distances = (points[:, None] - points) * cosine / np.sqrt(1 - cosine**2)
    likelihoods = np.exp(-((distances[..., None] + _NOISE) ** 2) / 2)
    entropies = []
    for known in range(len(points).bit_length()):
        possible = (labels[:, None] - labels) % (1 << known) == 0
        mass = (likelihoods * possible[..., None]).sum(axis=1)
        entropies.append(np.average(np.log2(mass).mean(axis=0), weights=_NOISE_WEIGHTS))
    return 1 + np.diff(entropies)


def design_cosine(points: NDArray, size: int, bits: int) -> float:
    """About the lowest cosine at which `size` of these symbols can carry `bits`."""
    room = size * np.log2(len(points)) - bits
    needed = bits + min(_MARGIN * size**0.5, room * 0.75 - 0.25)
    low, high = 0.0, 1.0
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if size * _level_capacities(points, middle).sum() > needed else (middle, high)
        )
    return (low + high) / 2


def _information(deviation: NDArray) -> NDArray:
    return (1 - np.exp2(-_SHAPE[0] * deviation ** (2 * _SHAPE[1]))) ** _SHAPE[2]


def _deviation(information: NDArray) -> NDArray:
    inside = np.clip(information, 1e-9, 1 - 1e-9)
    return (-np.log2(1 - inside ** (1 / _SHAPE[2])) / _SHAPE[0]) ** (0.5 / _SHAPE[1])


def free_bits(points: NDArray, cosine: float, size: int, bits: int) -> NDArray[np.bool_]:
    """(level, position): the `bits` most reliable inputs, by density evolution with Gaussian soft bits."""
    capacities = _level_capacities(points, cosine)
    length = 1 << (size - 1).bit_length()
    deviations = np.full((len(capacities), length), 100.0)
    deviations[:, :size] = _deviation(capacities)[:, None]
    for stage in range(length.bit_length() - 1):
        a, b = deviations.reshape(len(capacities), 1 << stage, 2, -1).transpose(2, 0, 1, 3)
        doubt = np.hypot(_deviation(1 - _information(a)), _deviation(1 - _information(b)))
        deviations = np.stack([_deviation(1 - _information(doubt)), np.hypot(a, b)], axis=2)
    # Rounding hides the last digits, in which maths libraries differ; ties go to the later input.
    reliability = deviations.reshape(-1, length).round(3)
    reliability[:, size:] = -1
    free = np.zeros(reliability.size, bool)
    free[np.argsort(reliability, axis=None, kind="stable")[-bits:]] = True
    return free.reshape(-1, length)
