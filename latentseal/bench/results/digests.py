"""Digests of what files hold. Each is remembered with the file's size and times, so a file is read once."""

import ast
import hashlib
import json
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from latentseal.bench.results.files import digest, has_content, read_json
from latentseal.bench.results.layout import PACKAGES, PROJECT_ROOT, is_written_by_us
from latentseal.errors import LatentSealError
from latentseal.support.files import sha256_file, write_text
from latentseal.support.machine import cache_folder
from latentseal.support.yamlfile import read_yaml

_OUR_PACKAGES = tuple(str(PROJECT_ROOT / name) for name in PACKAGES)
_LITTER = {"__pycache__", "__macosx", "@eadir", "thumbs.db", "ehthumbs.db", "desktop.ini"}


def of_bytes(file: Path) -> str:
    return sha256_file(file)[:16]


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Pass(self, node: ast.Pass) -> None:
        """A docstring may take the place of `pass`."""

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(node.value)  # without its prefix `u`


def of_meaning(file: Path) -> str:
    """Of Python and YAML without their comments, docstrings and layout; of any other file, its bytes."""
    with suppress(SyntaxError, ValueError, TypeError, RecursionError, LatentSealError):
        if file.suffix == ".py":
            return digest(ast.unparse(_WithoutDocstrings().visit(ast.parse(file.read_bytes()))))
        if file.suffix in (".yaml", ".yml"):
            return digest(read_yaml(file))
    return of_bytes(file)


def files_under(folder: Path) -> Iterator[Path]:
    """Through links; without hidden files, the litter of file managers, and the folders that a run writes."""
    visited: set[str] = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in visited or (visited and is_written_by_us(Path(parent))):
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name.lower() not in _LITTER)
        yield from (
            Path(parent, name) for name in sorted(names) if name[0] != "." and name.lower() not in _LITTER
        )


class Digests:
    """Remembered in the results folder, with a record for each folder, since many jobs write at once."""

    def __init__(self, results: Path) -> None:
        self._home = results / ".digests"
        self._known: dict[str, dict[str, list]] = {}
        self._new: dict[str, dict[str, list]] = defaultdict(dict)

    def of_file(self, file: Path, kind: Callable[[Path], str] = of_meaning) -> str | None:
        """None if it cannot be read."""
        folder, name = os.path.split(os.path.abspath(file))  # noqa: PTH100 (pathlib is slow for 100,000 files)
        if folder not in self._known:
            self._known[folder] = self._read(folder)
        try:
            state, key = file.stat(), f"{kind.__name__} {name}"
            # Unlike the time of modification, the time of change cannot be set back.
            stamp = [state.st_size, state.st_mtime_ns, state.st_ctime_ns]
            if (known := self._known[folder].get(key)) and known[:3] == stamp:
                return known[3]
            found = kind(file) if file.is_file() else None
        except (OSError, ValueError):
            return None
        # A second change within one tick of the file system's clock would leave the same times.
        tick = 0.02 if state.st_ctime_ns % 10**9 else 2
        if abs(time.time() - state.st_ctime) > tick:
            self._known[folder][key] = self._new[folder][key] = [*stamp, found]
        return found

    def of_files(self, root: Path, files: Iterable[Path]) -> dict[str, str | None]:
        """By their names under `root`."""
        start = len(str(root / "x")) - 1
        return {str(file)[start:]: self.of_file(file) for file in files}

    def of_path(self, path: Path) -> str | None:
        return digest(self.of_files(path, files_under(path))) if path.is_dir() else self.of_file(path)

    def save(self) -> None:
        """Never where there is no results folder yet, nor where it cannot be written."""
        with suppress(OSError):
            while self._new and self._home.parent.is_dir():
                folder, new = self._new.popitem()
                write_text(self._record(folder), json.dumps(self._read(folder) | new))

    def _record(self, folder: str) -> Path:
        # Parsing the project's modules takes a second, so all runs share those digests.
        is_ours = folder.startswith(_OUR_PACKAGES)
        return (cache_folder() / "digests" if is_ours else self._home) / f"{digest(folder)}.json"

    def _read(self, folder: str) -> dict[str, list]:
        try:
            return json.loads(self._record(folder).read_bytes())
        except (OSError, ValueError):
            return {}


def _of_columns(file: Path, columns: list[str]) -> str:
    import pyarrow.parquet as pq  # It is slow to import, and a run with nothing to do reads no table.

    summed = hashlib.sha256()
    for batch in pq.ParquetFile(file).iter_batches(columns=columns):
        summed.update(
            "".join(json.dumps(row) for row in zip(*batch.to_pydict().values(), strict=True)).encode()
        )
    return summed.hexdigest()[:16]


# These leave out what only says where a thing came from, or how it was written down.


def of_asset(file: Path) -> str:
    return read_json(file)["provenance"]["sha256"][:16]


def of_covers(file: Path) -> str:
    return _of_columns(file, ["cover", "sha256", "publishable"])


def of_texts(file: Path) -> str:
    return _of_columns(file, ["text"])


def exists(path: Path) -> bool:
    """Whether it is there and not empty."""
    return any(path.glob("[!.]*")) if path.is_dir() else has_content(path)
