import numba
import numpy as np
import pytest
import torch

from baselines.llmzip import linear, simd
from baselines.llmzip.linear import Linear, has_integer_matmul, pack


def by_the_format(x, weights, bias):
    """Each byte of the inputs summed in int64, where nothing overflows."""

    def rounded(rows, largest):
        steps = np.abs(rows).max(axis=1, keepdims=True) / np.float32(largest)
        return np.rint(rows * (1 / steps)).astype(np.int64), steps

    (inputs, row_steps), (matrix, steps) = rounded(x, 127 * 256), rounded(weights, 127)
    high = (inputs + 128) >> 8
    sums = [(limb @ matrix.T).astype(np.float32) for limb in (high, inputs - 256 * high)]
    return (sums[0] * 256 + sums[1]) * row_steps * steps.T + bias


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 7])
@pytest.mark.parametrize(
    ("inputs", "outputs", "mean"),
    [(64, 32, 0), (33, 21, 0), (1, 1, 0), (3072, 17, 0), (1000, 16, 30), (3072, 16, 30)],
    ids=["whole panels", "odd sizes", "one weight", "long rows", "sums past int32", "sums past float32"],
)
def test_every_way_to_multiply_gives_the_formats_bits(rows, inputs, outputs, mean, monkeypatch):
    rng = np.random.default_rng(rows)
    x, weights, bias = (
        rng.normal(mean, size=shape).astype(np.float32)
        for shape in [(rows, inputs), (outputs, inputs), outputs]
    )
    packed = pack([weights], bias)
    for array in packed.values():
        array.flags.writeable = False
    layer, expected = Linear(packed), by_the_format(x, weights, bias)
    assert np.array_equal(layer(x), expected)
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", has_integer_matmul())  # Or it may saturate.
    assert np.array_equal(layer.with_vnni(x), expected)


def test_the_kernels_512_bit_layout_gives_the_same_sums(monkeypatch):
    """Without "avx2" the wide vectors are multiplied in portable code, which any processor can run."""
    monkeypatch.setattr(simd, "target_features", lambda: {"avx512bw"})
    rng = np.random.default_rng(0)
    x, panels = rng.integers(-32512, 32513, (7, 40), np.int16), rng.integers(-127, 128, (3, 20, 32), np.int8)
    matrix = panels.reshape(3, 20, 16, 2).transpose(1, 3, 0, 2).reshape(40, 48)
    multiply = numba.njit(linear._multiply.py_func)
    assert np.array_equal(multiply(x, panels), x.astype(np.int64) @ matrix)
    assert "<32 x i8>" in multiply.inspect_llvm(multiply.signatures[0])
