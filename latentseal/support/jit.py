"""Compile a function with numba, keeping IEEE arithmetic in the order written."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache

_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


class _OptionalCache(FunctionCache):
    """A full disk, or a file that one cut short, costs only the time to compile."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(*_FAULTS):
            return super().load_overload(*arguments)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(*_FAULTS):
            super().save_overload(*arguments)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    # No fastmath: reordered sums and fused multiply-adds would differ between processors.
    compiled: Any = numba.njit(function, error_model="numpy")
    with suppress(RuntimeError):  # Neither the install nor the user's cache folder is writable.
        compiled._cache = _OptionalCache(function)
    return compiled
