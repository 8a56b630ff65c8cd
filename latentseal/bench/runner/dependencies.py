"""The code that a job has run, and the files that its cards and its code have named."""

import os
import site
import sys
import sysconfig
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from latentseal.bench.results.digests import Digests
from latentseal.bench.results.layout import PACKAGES, PROJECT_ROOT
from latentseal.bench.results.records import portable
from latentseal.support.usage import noted

_SYSTEM = ("/etc", "/usr/lib", "/usr/share")


def loaded_modules() -> dict[str, str]:
    """Return the file of each imported module that has one."""
    # Through the namespace, since a lazy module answers any attribute by importing more.
    files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in [*sys.modules.items()]}
    return {name: file for name, file in files.items() if isinstance(file, str) and os.path.isabs(file)}  # noqa: PTH117 (thousands of modules)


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


def _within(*roots: Path | str) -> Callable[[Path | str], bool]:
    """By their text, since a job has thousands of modules and pathlib is slow."""
    prefixes = tuple(f"{root}{os.sep}" for root in roots)
    return lambda path: f"{path}{os.sep}".startswith(prefixes)


def _code(arguments: dict[str, Any], plumbing: Collection[str]) -> Iterator[Path]:
    """Yield our modules with their data, the user's modules, and the packages that cards name."""
    libraries = [*map(sysconfig.get_path, ("stdlib", "platstdlib")), *site.getsitepackages()]
    is_library = _within(*libraries, site.getusersitepackages(), *_SYSTEM)
    on_cards = {str(part.get("class")).partition(":")[0].partition(".")[0] for part in _parts(arguments)}
    for name, file in loaded_modules().items():
        package = name.partition(".")[0]
        if file in plumbing:
            continue
        if package in PACKAGES:
            yield Path(file)
            yield from _data_beside(Path(file))
        elif package in on_cards or not is_library(file):
            yield Path(file)


def _data_beside(module: Path) -> Iterator[Path]:
    """Shipped weights, templates and the paper's values. Cards are settings, and so are left out."""
    if module.stem in ("__init__", "settings"):
        return
    is_card = not module.is_relative_to(PROJECT_ROOT / "latentseal/bench")
    for path in module.parent.glob("[!._]*"):
        is_code = path.suffix == ".py" or (path / "__init__.py").exists()
        if not is_code and not (is_card and path.suffix == ".yaml"):
            yield path


def dependencies(
    arguments: dict[str, Any],
    plumbing: Collection[str],
    inputs: Iterable[Path],
    started: float,
    digests: Digests,
) -> dict[str, str | None]:
    """Return the digest of each file that the job used, or None if it changed while the job ran.

    The `plumbing` has started the job, and decides no number. The `inputs` are watched as such.
    """
    places = [place for path in inputs for place in (path.absolute(), path.resolve())]
    is_input, used = _within(*places), {}
    for path in sorted({*_code(arguments, plumbing), *_named_on_cards(arguments), *noted}):
        if path.exists() and not is_input(path) and not _within(path)(places[0]):
            has_changed = path.is_file() and started <= path.stat().st_mtime <= time.time()
            used[portable(path)] = None if has_changed else digests.of_path(path)
    return used
