"""The code and the files that a job's result depends on."""

import os
import site
import sys
import sysconfig
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from latentseal.assets.snapshots import hub_cache
from latentseal.bench.results.digests import Digests
from latentseal.bench.results.records import PACKAGES, PROJECT_ROOT, portable
from latentseal.support.forks import LIBRARIES
from latentseal.support.machine import cache_folder
from latentseal.support.usage import (
    SYSTEM,
    Usage,
    loaded_modules,
    of_the_machine,
    packages_imported_by,
    weights_named_in,
)

_OURS = [PROJECT_ROOT / package for package in PACKAGES]
_CACHES = {"__pycache__", "matplotlib", ".snakemake"}
_PHOTOS = {".avif", ".bmp", ".gif", ".heic", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp"}


def _parts(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and {"args", "folder"} <= value.keys():
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts(item)


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _named_on_cards(arguments: dict[str, Any]) -> Iterator[Path]:
    for part in _parts(arguments):
        for text in _strings(part["args"]):
            with suppress(OSError, ValueError):  # an argument that is no path at all
                places = [Path(text), *([Path(part["folder"], text)] if part["folder"] else [])]
                yield from (place.absolute() for place in places if Path(text).name and place.exists())


def _within(*roots: Path) -> Callable[[Path | str], bool]:
    """By their text, since a job has thousands of modules and pathlib is slow."""
    prefixes = tuple(f"{root}{os.sep}" for root in roots)
    return lambda path: f"{path}{os.sep}".startswith(prefixes)


def _installed_roots() -> list[Path]:
    roots = [
        *map(sysconfig.get_path, ("stdlib", "platstdlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
    ]
    return [*map(Path, roots), Path(sys.prefix, "share")]


def _code(arguments: dict[str, Any]) -> tuple[list[Path], list[Path]]:
    """The user's modules; and the project's, with the installed ones that the user's code or cards name."""
    modules, is_not_users = loaded_modules(), _within(*_installed_roots(), *_OURS, *map(Path, SYSTEM))
    users = [Path(file) for file in modules.values() if not is_not_users(file) and Path(file).is_absolute()]
    packages = {name for file in users for name in packages_imported_by(file)}
    packages |= {str(part.get("class")).partition(":")[0].partition(".")[0] for part in _parts(arguments)}
    packages = packages - LIBRARIES - sys.stdlib_module_names | {*PACKAGES}
    return users, [Path(file) for name, file in modules.items() if name.partition(".")[0] in packages]


def _data(opened: Iterable[str], homes: set[Path]) -> Iterator[Path]:
    """Of the files that were opened, those that are no library's. `homes` hold the user's modules."""
    is_ours, is_installed = _within(*_OURS), _within(*_installed_roots())
    is_the_machines = of_the_machine(homes)
    for name in opened:
        if not is_ours(name) and (is_installed(name) or is_the_machines(name)):
            continue
        # Covers are watched where they are listed, and there may be 100,000.
        is_cover = (file := Path(name)).suffix.lower() in _PHOTOS and file.parent not in homes
        if not is_cover and _CACHES.isdisjoint(file.parts) and file.is_file():
            yield file


def dependencies(
    usage: Usage,
    arguments: dict[str, Any],
    results: Path,
    started: float,
    digests: Digests,
    assets: Iterable[Path] = (),
) -> dict[str, str | None]:
    """The digest of each file that the job used, or None if it changed while the job ran."""
    users, modules = _code(arguments)
    paths = {*users, *modules, *_data([*usage.read], {file.parent for file in users})}
    paths |= {*map(Path, usage.noted), *_named_on_cards(arguments)}
    paths |= {weights for file in users for weights in weights_named_in(file)}
    # Other jobs' outputs and the `assets` are its inputs, wherever they lie. The caches hold what is pinned.
    places = [place for path in (results, *assets) for place in (path.absolute(), path.resolve())]
    is_watched_elsewhere = _within(
        *map(Path, usage.plumbing), *places, cache_folder() / "assets", hub_cache()
    )
    used = {}
    for path in sorted(paths):
        is_output = str(path) in usage.written or _within(path)(results.absolute())
        if not is_output and not is_watched_elsewhere(path) and path.exists():
            has_changed = path.is_file() and started <= path.stat().st_mtime <= time.time()
            used[portable(path)] = None if has_changed else digests.of_path(path)
    return used
