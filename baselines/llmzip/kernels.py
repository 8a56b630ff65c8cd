"""A transformer's arithmetic, giving the same bits on every machine.

Only +, -, *, / and square roots are used, which IEEE 754 defines exactly, always in one order, and no
row depends on another. Any change here changes the stored format.
"""

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from baselines.llmzip.simd import dot
from latentseal.support.jit import jit

_LARGEST_ACTIVATION = 127 * 256
_LARGEST_FREQUENCY = 1 << 30


@jit
def _exp(x: float32) -> float32:
    """exp(x) to about five digits, for x within +-40. The C library's differs between systems."""
    y = min(max(x, float32(-40)), float32(40)) * float32(1 / 64)
    tail = float32(1 / 6) + y * (float32(1 / 24) + y * float32(1 / 120))
    power = float32(1) + y * (float32(1) + y * (float32(1 / 2) + y * tail))
    for _ in range(6):
        power *= power
    return power


@jit
def _peak(row: NDArray) -> float32:
    """The largest magnitude. Magnitudes sort as their bit patterns do, and integers vectorise."""
    patterns = row.view(np.int32)
    largest = np.int32(0x20000000)  # About 1e-19: never zero.
    for i in range(len(patterns)):
        largest = max(largest, np.int32(patterns[i] & 0x7FFFFFFF))
    return np.int32(largest).view(float32)


@jit
def round_weights(weights: NDArray) -> tuple[NDArray, NDArray]:
    """int8 weights, and each row's step."""
    rounded = np.empty(weights.shape, np.int8)
    steps = np.empty(len(weights), float32)
    for row in range(len(weights)):
        steps[row] = _peak(weights[row]) / float32(127)
        gain = float32(1) / steps[row]
        for i in range(weights.shape[1]):
            rounded[row, i] = np.int32(np.rint(weights[row, i] * gain))
    return rounded, steps


@jit
def round_inputs(x: NDArray) -> tuple[NDArray, NDArray, np.int64]:
    """Each row as 16-bit integers; its step; and the largest squared length of a row."""
    rounded = np.empty(x.shape, np.int16)
    steps = np.empty(len(x), float32)
    most = np.int64(0)
    for row in range(len(x)):
        steps[row] = _peak(x[row]) / float32(_LARGEST_ACTIVATION)
        gain, energy = float32(1) / steps[row], np.int64(0)
        for i in range(x.shape[1]):
            value = np.int32(np.rint(x[row, i] * gain))
            rounded[row, i] = value
            energy += np.int32(value * value)
        most = max(most, energy)
    return rounded, steps, most


@jit
def split_limbs(x: NDArray) -> tuple[NDArray, NDArray]:
    """Each row as 16-bit integers, in a high and a low int8 row; and its step."""
    limbs = np.empty((2 * len(x), x.shape[1]), np.int8)
    steps = np.empty(len(x), float32)
    for row in range(len(x)):
        steps[row] = _peak(x[row]) / float32(_LARGEST_ACTIVATION)
        gain = float32(1) / steps[row]
        source, high, low = x[row], limbs[2 * row], limbs[2 * row + 1]
        for i in range(len(source)):
            value = np.int32(np.rint(source[i] * gain))
            high[i] = (value + 128) >> 8
            low[i] = ((value + 128) & 255) - 128
    return limbs, steps


@jit
def join_limbs(products: NDArray, row_steps: NDArray, steps: NDArray, bias: NDArray) -> NDArray:
    out = np.empty((len(row_steps), len(steps)), float32)
    for row in range(len(out)):
        target, high, low, step = out[row], products[2 * row], products[2 * row + 1], row_steps[row]
        for i in range(len(steps)):
            target[i] = (float32(high[i]) * float32(256) + float32(low[i])) * step * steps[i] + bias[i]
    return out


@jit
def normalise(x: NDArray, gain: NDArray, bias: NDArray, epsilon: float, centre: bool) -> NDArray:
    """LayerNorm if `centre`, else RMSNorm."""
    out = x.copy()
    width = x.shape[1]
    ones = np.ones(width, float32)
    for row in range(len(out)):
        at = row * width
        if centre:
            mean = dot(out, at, ones, 0, width) / float32(width)
            for i in range(width):
                out[row, i] -= mean
        scale = float32(1) / np.sqrt(dot(out, at, out, at, width) / float32(width) + float32(epsilon))
        for i in range(width):
            out[row, i] = out[row, i] * scale * gain[i] + bias[i]
    return out


@jit
def gated_silu(x: NDArray) -> NDArray:
    """silu(first half of each row) * second half."""
    width = x.shape[1] // 2
    out = np.empty((len(x), width), float32)
    for row in range(len(x)):
        target, gate, up = out[row], x[row, :width], x[row, width:]
        for i in range(width):
            target[i] = gate[i] / (float32(1) + _exp(-gate[i])) * up[i]
    return out


@jit
def gelu(x: NDArray) -> NDArray:
    """GELU in the tanh form that GPT-2 uses, written as a sigmoid."""
    out = np.empty(x.shape, float32)
    for row in range(len(x)):
        target, source = out[row], x[row]
        for i in range(len(source)):
            value = source[i]
            gate = float32(1.5957691216) * (value + float32(0.044715) * value * value * value)
            target[i] = value / (float32(1) + _exp(-gate))
    return out


@jit
def rotate(qkv: NDArray, heads: int, cosines: NDArray, sines: NDArray) -> None:
    """Apply rotary positions to the first `heads` heads of each row, in place."""
    half = cosines.shape[1]
    for row in range(len(qkv)):
        for head in range(heads):
            first, second = qkv[row, 2 * head * half :], qkv[row, (2 * head + 1) * half :]
            for i in range(half):
                a, b = first[i], second[i]
                first[i] = a * cosines[row, i] - b * sines[row, i]
                second[i] = b * cosines[row, i] + a * sines[row, i]


@jit
def attend(qkv: NDArray, cache: NDArray, paths: NDArray, positions: NDArray, heads: int) -> NDArray:
    """Store each row's keys and values, then attend to the cache slots on its path.

    `cache` is (slots, keys then values, head size); a row's own slot is `paths[row, positions[row]]`.
    Rows are taken in turn, so a path may hold the slots of earlier rows.
    """
    shared, size = cache.shape[1] // 2, cache.shape[2]
    rows = qkv.reshape(len(qkv), heads + 2 * shared, size)
    out = np.zeros((len(qkv), heads, size), float32)
    scale = float32(1) / np.sqrt(float32(size))
    weights = np.empty(paths.shape[1], float32)
    for row in range(len(qkv)):
        length = positions[row] + 1
        for head in range(2 * shared):
            for i in range(size):
                cache[paths[row, length - 1], head, i] = rows[row, heads + head, i]
        for head in range(heads):
            group = head // (heads // shared)
            query = (row * (heads + 2 * shared) + head) * size
            best, total = float32(-np.inf), float32(0)
            for step in range(length):
                key = (paths[row, step] * 2 * shared + group) * size
                weights[step] = dot(rows, query, cache, key, size) * scale
                best = max(best, weights[step])
            for step in range(length):
                weights[step] = _exp(weights[step] - best)
            for step in range(length):
                total += weights[step]
            for step in range(length):
                weight, slot = weights[step] / total, paths[row, step]
                for i in range(size):
                    out[row, head, i] += weight * cache[slot, shared + group, i]
    return out.reshape(len(qkv), heads * size)


@jit
def count_frequencies(logits: NDArray, best: float32, sharpness: float32, out: NDArray) -> None:
    """Integers in proportion to softmax(sharpness * logits), none below one. `best` is the top logit."""
    for i in range(len(logits)):
        out[i] = np.int32(_exp((logits[i] - best) * sharpness) * float32(_LARGEST_FREQUENCY)) + 1


@jit
def accumulate(frequencies: NDArray, out: NDArray) -> None:
    total = 0
    for i in range(len(frequencies)):
        total += frequencies[i]
        out[i + 1] = total
