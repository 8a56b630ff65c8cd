"""Linear layers with 8-bit weights and 16-bit inputs. Integer sums have no rounding, in any order.

The format splits an input into a high and a low byte, and turns each byte's sum into a float32. While both
sums are below 2 ** 24 that is exact, and one sum over the whole inputs gives the same bits for half the work.
"""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from baselines.llmzip import kernels
from baselines.llmzip.simd import PANEL, multiply_tile, target_features
from latentseal.support.jit import jit

_TILE = 4


@cache
def has_integer_matmul() -> bool:
    """Without VNNI instructions, torch's int8 products are slow or saturate."""
    if "avx512vnni" not in target_features():
        return False
    import torch

    return torch.backends.mkldnn.is_available()


@jit
def _multiply(x: NDArray, panels: NDArray) -> NDArray:
    """int16 rows times the weights, modulo 2 ** 32."""
    rows, pairs, width = len(x), panels.shape[1], len(panels) * PANEL
    out = np.empty((rows, width), np.int32)
    size = pairs * 2 * PANEL
    pace = -(-2 * PANEL // -(-rows // _TILE))
    for panel in range(len(panels)):
        at = panel * size
        for row in range(0, rows, _TILE):
            x_at, out_at = row * 2 * pairs, row * width + panel * PANEL
            ahead = at + size + row // _TILE * pace * pairs
            if rows - row == 1:
                multiply_tile(1, x, x_at, panels, at, pairs, out, out_at, width, ahead, pace)
            elif rows - row == 2:
                multiply_tile(2, x, x_at, panels, at, pairs, out, out_at, width, ahead, pace)
            elif rows - row == 3:
                multiply_tile(3, x, x_at, panels, at, pairs, out, out_at, width, ahead, pace)
            else:
                multiply_tile(4, x, x_at, panels, at, pairs, out, out_at, width, ahead, pace)
    return out


@jit
def _scale(products: NDArray, row_steps: NDArray, steps: NDArray, bias: NDArray) -> NDArray:
    """The outputs, written over the products."""
    out = products.view(float32)
    for row in range(len(out)):
        step = row_steps[row]
        for i in range(len(steps)):
            # Read through `out`: two arrays that overlap would keep the loop from vectorising.
            out[row, i] = float32(float32(out[row, i]).view(np.int32)) * step * steps[i] + bias[i]
    return out


def pack(weights: list[NDArray[np.float32]], bias: NDArray[np.float32]) -> dict[str, NDArray]:
    """What `Linear` needs for these layers side by side."""
    rounded, steps = map(np.concatenate, zip(*map(kernels.round_weights, weights), strict=True))
    rounded = np.pad(rounded, ((0, -len(rounded) % PANEL), (0, rounded.shape[1] % 2)))
    # (panel, pair of inputs, output, input): the order in which `multiply_tile` reads.
    pairs = rounded.view(np.int16).reshape(len(rounded) // PANEL, PANEL, -1).transpose(0, 2, 1)
    low_bytes_are_exact = 128 * int(np.abs(rounded).sum(axis=1, dtype=np.int32).max()) <= 2**24
    # By Cauchy and Schwarz, no input with a smaller squared length can overflow a sum.
    heaviest = int(np.einsum("ij,ij->i", rounded, rounded, dtype=np.int32).max())
    return {
        "panels": np.ascontiguousarray(pairs).view(np.int8),
        "steps": steps,
        "bias": bias,
        "safe_energy": np.array([2**62 // max(heaviest, 1) if low_bytes_are_exact else 0], np.int64),
    }


class Linear:
    def __init__(self, packed: Mapping[str, NDArray]) -> None:
        self._panels, self._steps, self._bias = packed["panels"], packed["steps"], packed["bias"]
        self._safe_energy = int(packed["safe_energy"][0])

    def __call__(self, x: NDArray) -> NDArray:
        if x.shape[1] % 2:
            x = np.pad(x, ((0, 0), (0, 1)))
        rounded, row_steps, energy = kernels.round_inputs(x)
        if energy < self._safe_energy:
            out = _scale(_multiply(rounded, self._panels), row_steps, self._steps, self._bias)
            return np.ascontiguousarray(out[:, : len(self._steps)])
        products = _multiply(kernels.split_limbs(x)[0].astype(np.int16), self._panels)
        return kernels.join_limbs(products, row_steps, self._steps, self._bias)

    @cached_property
    def _matrix(self) -> Any:
        import torch

        columns = self._panels.reshape(*self._panels.shape[:2], PANEL, 2).transpose(1, 3, 0, 2)
        return torch.from_numpy(columns.reshape(-1, len(self._panels) * PANEL)[:, : len(self._steps)].copy())

    def with_vnni(self, x: NDArray) -> NDArray:
        """The same bits from torch's int8 products."""
        import torch

        limbs, row_steps = kernels.split_limbs(x)
        # numpy's large buffers get huge pages, and so far fewer page faults than torch's.
        products = np.empty((len(limbs), len(self._steps)), np.int32)
        torch._int_mm(torch.from_numpy(limbs), self._matrix[: x.shape[1]], out=torch.from_numpy(products))
        return kernels.join_limbs(products, row_steps, self._steps, self._bias)
