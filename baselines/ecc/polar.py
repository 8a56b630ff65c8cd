"""List decoding of multilevel polar codes.

A soft bit is P(0) - P(1), which needs no logarithms. A path's weight is its likelihood ratio against
noise, times its prior, so the list's total weight says at every step whether this is the right code.
Arrays keep the paths side by side in their last axis.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from latentseal.support.jit import jit

_NEARLY_ONE = 1 - 1e-12
"""Keeps soft bits short of certainty, so that two that disagree do not divide zero by zero."""
_inlined = numba.njit(error_model="numpy", forceinline=True, _nrt=False)
"""For steps taken at every bit, where a call and its reference counting would cost as much as the work."""


@jit
def transform(bits: NDArray) -> NDArray:
    """The polar transform of each row. It is its own inverse."""
    out = bits.copy()
    for row in out:
        half = 1
        while half < len(row):
            for start in range(0, len(row), 2 * half):
                for i in range(start, start + half):
                    row[i] ^= row[i + half]
            half *= 2
    return out


@jit
def _soft_bits(received: NDArray, points: NDArray, variance: float, levels: int) -> NDArray:
    """Entry [i, 2**level + lower] is the soft bit of `level` in symbol i, given its lower bits."""
    count = len(points)
    table = np.empty((len(received), count))
    mass = np.empty(count)
    for i, value in enumerate(received):
        for label in range(count):
            mass[label] = np.exp(-min((value - points[label]) ** 2 / (2 * variance), 600))
        for level in range(levels - 1, -1, -1):
            half = 1 << level
            for lower in range(half):
                zero, one = mass[lower], mass[lower + half]
                mass[lower] = zero + one
                table[i, half + lower] = (zero - one) / (zero + one) * _NEARLY_ONE
    return table


@_inlined
def _descend(
    soft: NDArray, flat: NDArray, signs: NDArray, origins: NDArray, position: int, stages: int
) -> None:
    """Work out the soft bit at `position`. Rows 2**s to 2**(s+1) of `soft` and `signs` hold stage s.

    `flat` is a one-dimensional view of `soft`.
    """
    width = soft.shape[1]
    stage = stages
    if position:
        stage = 0
        while not position >> stage & 1:
            stage += 1
        half = 1 << stage
        for i in range(half):
            for path in range(width):
                source = origins[stage + 1, path]
                a = soft[2 * half + i, source] * signs[half + i, path]
                b = soft[3 * half + i, source]
                soft[half + i, path] = (a + b) / (1 + a * b) * _NEARLY_ONE
        for path in range(width):
            origins[stage, path] = origins[stage + 1, path] = path
    for lower in range(stage - 1, -1, -1):
        size = np.uint64(width << lower)  # Unsigned indices need no wrap-around test, so the loop vectorises.
        for j in range(size):
            flat[size + j] = flat[size + size + j] * flat[size + size + size + j]
        for path in range(width):
            origins[lower, path] = path


@_inlined
def _ascend(signs: NDArray, work: NDArray, origins: NDArray, position: int) -> None:
    """Re-encode the block that the bit in `work[-1]` completes, and store it at its stage."""
    end, width = work.shape
    stage = 0
    while position >> stage & 1:
        half = 1 << stage
        for i in range(half):
            for path in range(width):
                left = signs[half + i, origins[stage + 1, path]]
                work[end - 2 * half + i, path] = left * work[end - half + i, path]
        stage += 1
    size = 1 << stage
    for i in range(size):
        for path in range(width):
            signs[size + i, path] = work[end - size + i, path]


@_inlined
def _branch(soft: NDArray, weights: NDArray, rivals: NDArray, signs: NDArray, origins: NDArray) -> None:
    """Give each path its likelier bit, then let the best of the other choices oust the worst paths."""
    for path in range(len(weights)):
        signs[path] = 1 if soft[path] >= 0 else -1
        rivals[path] = weights[path] * (1 - abs(soft[path])) / 2
        weights[path] -= rivals[path]
    while True:
        best = worst = 0
        highest, lowest = rivals[0], weights[0]
        for path in range(1, len(weights)):
            if rivals[path] > highest:
                best, highest = path, rivals[path]
            if weights[path] < lowest:
                worst, lowest = path, weights[path]
        if highest <= lowest:
            return
        weights[worst], signs[worst] = highest, -signs[best]
        rivals[best] = rivals[worst] = 0
        for row in range(len(origins)):
            origins[row, worst] = origins[row, best]


@jit
def list_decode(
    received: NDArray, points: NDArray, variance: float, free: NDArray, width: int, floor: float
) -> tuple[NDArray, NDArray, float]:
    """Up to `width` candidates: labels (path, symbol), log weights, and the list's peak log weight.

    `free` (level, position) marks the bits that carry data. There are no candidates if the list's log weight
    falls below `floor`, as it does for the right code with a chance of about exp(floor).
    """
    levels, length = free.shape
    sent = len(received)
    stages = int(np.log2(length) + 0.5)
    table = _soft_bits(received, points, variance, levels)
    soft = np.empty((2 * length, width))
    flat = soft.reshape(-1)
    signs = np.empty((2 * length, width), np.int8)
    work = np.empty((length, width), np.int8)
    labels = np.zeros((width, sent), np.uint8)
    # Paths are never copied. Row s says whose soft bits of stage s, and signs of stage s - 1, a path
    # inherits; the last row, whose labels.
    origins = np.zeros((stages + 2, width), np.uint32)
    weights, rivals = np.zeros(width), np.empty(width)
    weights[0] = 1.0
    leaf, decided = soft[1], work[-1]
    evidence = peak = 0.0
    for level in range(levels):
        soft[length + sent :] = _NEARLY_ONE  # A shortened code's missing symbols are known zeros.
        for path in range(width):
            origins[stages, path] = origins[stages + 1, path] = path
            for i in range(sent):
                soft[length + i, path] = table[i, (1 << level) + labels[path, i]]
        for position in range(length):
            _descend(soft, flat, signs, origins, position, stages)
            if free[level, position]:
                _branch(leaf, weights, rivals, decided, origins)
            else:
                for path in range(width):
                    work[length - 1, path] = 1
                    weights[path] *= 1 + soft[1, path] if position < sent else 1
            _ascend(signs, work, origins, position)
            if position % 8 == 7:
                total = 0.0
                for path in range(width):
                    total += weights[path]
                for path in range(width):
                    weights[path] /= total
                evidence += np.log(total)
                peak = max(peak, evidence)
                if not evidence >= floor:
                    return labels[:0], weights[:0], peak
        labels = labels[origins[-1]]
        for path in range(width):
            for i in range(sent):
                labels[path, i] |= (signs[length + i, path] < 0) << level
    return labels, np.log(weights) + evidence, peak
