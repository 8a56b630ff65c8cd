"""A model's prepared weights, made once and then mapped from the cache, so that processes share them."""

import hashlib
import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from latentseal.assets.cache import Slot

Parts = dict[str, dict[str, NDArray]]

_LAYOUT = 1
"""Raise this when the arrays that are stored change."""
_PREFIX = "llmzip-weights-"
_SMALLEST_BYTES = 1 << 24
"""A smaller model is prepared as fast as it is found."""
_MODELS_KEPT = 6
_ALIGNMENT = 64


def _fingerprint(sources: list[Path]) -> str:
    # Unlike a file's time of modification, its time of change cannot be set back.
    states = [(str(path.resolve()), path.stat()) for path in sources]
    facts = [(name, state.st_size, state.st_mtime_ns, state.st_ctime_ns) for name, state in states]
    return hashlib.sha256(json.dumps([_LAYOUT, facts]).encode()).hexdigest()[:20]


def _write(parts: Parts, folder: Path) -> None:
    index: dict[str, dict[str, tuple]] = {part: {} for part in parts}
    with (folder / "arrays.bin").open("wb") as file:
        for part, arrays in parts.items():
            for name, array in arrays.items():
                file.write(bytes(-file.tell() % _ALIGNMENT))
                index[part][name] = (array.shape, array.dtype.str, file.tell())
                file.write(np.ascontiguousarray(array).data)
    (folder / "index.json").write_text(json.dumps(index), encoding="utf-8")


def _map(folder: Path) -> Parts:
    data = np.memmap(folder / "arrays.bin", mode="r")
    return {
        part: {
            name: np.ndarray(shape, dtype, data, offset) for name, (shape, dtype, offset) in arrays.items()
        }
        for part, arrays in json.loads((folder / "index.json").read_bytes()).items()
    }


def _drop_oldest(cache_folder: Path) -> None:
    """Make room for one more. A process that has mapped a dropped file keeps its copy."""
    with suppress(OSError):
        records = sorted(cache_folder.glob(f"{_PREFIX}*.json"), key=lambda path: -path.stat().st_mtime)
        for record in records[_MODELS_KEPT - 1 :]:
            shutil.rmtree(record.with_suffix(""), ignore_errors=True)
            record.unlink()


def stored(sources: list[Path], prepare: Callable[[], Parts]) -> Parts:
    """What `prepare` makes from the files `sources`, read-only. Without a usable cache it runs each time."""
    prepare = cache(prepare)
    if sum(path.stat().st_size for path in sources) >= _SMALLEST_BYTES:
        slot = Slot(_PREFIX + _fingerprint(sources))

        def fill(folder: Path, scratch: Path) -> dict[str, str]:
            _drop_oldest(slot.folder.parent)
            try:
                _write(prepare(), folder)
            except OSError:  # Half a file would keep a full disk full.
                shutil.rmtree(scratch, ignore_errors=True)
                raise
            return {}

        with suppress(OSError):
            return _map(slot.ensure(fill))
    for arrays in prepare().values():
        for array in arrays.values():
            array.flags.writeable = False  # As mapped arrays are, or numba would compile everything twice.
    return prepare()
