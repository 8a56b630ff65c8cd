"""Compile a function with numba, keeping IEEE arithmetic in the order written."""

from collections.abc import Callable
from typing import Any

import numba


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    # No fastmath: reordered sums and fused multiply-adds would differ between processors.
    try:
        return numba.njit(function, error_model="numpy", cache=True)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return numba.njit(function, error_model="numpy")
