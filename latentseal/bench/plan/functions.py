"""The modules whose functions are jobs. An editor and mypy see the real ones.

At run time each only gives its functions' names, so that Snakemake starts without pandas or torch.
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING


class _Unimported:
    def __init__(self, module: str) -> None:
        self._module = f"latentseal.bench.{module}"

    def __getattr__(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(__module__=self._module, __name__=name)


if TYPE_CHECKING:
    from latentseal.bench.cluster import projection
    from latentseal.bench.data import corpora, covers
    from latentseal.bench.stages import (
        drawing,
        examples,
        marks,
        pairs,
        prepare,
        provenance,
        scores,
        studies,
        trials,
    )
else:

    def __getattr__(name: str) -> _Unimported:
        if name not in __all__:
            raise AttributeError(name)
        folder = {"projection": "cluster", "corpora": "data", "covers": "data"}.get(name, "stages")
        return _Unimported(f"{folder}.{name}")


__all__ = [
    "corpora",
    "covers",
    "drawing",
    "examples",
    "marks",
    "pairs",
    "prepare",
    "projection",
    "provenance",
    "scores",
    "studies",
    "trials",
]
