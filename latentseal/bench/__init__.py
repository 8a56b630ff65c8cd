"""The benchmark. `evaluate` runs it in this process, and `load` opens a results folder; both give a `Run`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from latentseal.bench.api import evaluate
    from latentseal.bench.run import Run, load

__all__ = ["Run", "evaluate", "load"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, since every job imports this package.
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.{'api' if name == 'evaluate' else 'run'}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
