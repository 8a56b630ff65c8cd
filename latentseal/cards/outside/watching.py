"""Tell the workflow which files another process used, so that its jobs rerun when one changes."""

import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from latentseal.support.forks import LIBRARIES
from latentseal.support.usage import note_used, of_the_machine, packages_imported_by, weights_named_in

_NOT_DATA = (".py", ".pyc", ".dist-info", ".egg-info")


def note_worker(modules: Mapping[str, str], files: Iterable[str], folder: Path | None) -> None:
    """A library of a thousand modules is watched by its version alone."""
    for name, file in modules.items():
        package, _, inner = name.partition(".")
        if package not in LIBRARIES or inner.strip("_") in ("", "version"):
            note_used(file, *(() if "-packages" in file else weights_named_in(Path(file))))
    is_the_machines = of_the_machine(filter(None, [folder]))
    for path in map(Path, files):
        is_data = not path.name.endswith(_NOT_DATA) and not path.parent.name.endswith(_NOT_DATA)
        if is_data and not is_the_machines(str(path)) and path.is_file():
            note_used(path)


def note_command(words: Iterable[str], folder: Path) -> None:
    """The files and folders that its words name, as in `mark.py` or `--weights=nets/`."""
    for name in (name for word in words for name in {word, word.partition("=")[2]}):
        with suppress(OSError, ValueError):  # a word that is no path at all
            path = (folder / name).resolve()
            if path.is_file():
                _note_script(path, path.parent, set())
            elif path.is_dir() and not any(
                place.resolve().is_relative_to(path) for place in (folder, Path(tempfile.gettempdir()))
            ):
                note_used(path)


def _note_script(file: Path, home: Path, seen: set[Path]) -> None:
    """With the modules in `home` that a Python script imports, and the weights that they name."""
    if file in seen or not file.is_file():
        return
    seen.add(file)
    note_used(file)
    if file.suffix == ".py":
        note_used(*weights_named_in(file))
        for name in packages_imported_by(file):
            for module in (home / f"{name}.py", *(home / name).rglob("*.py")):
                _note_script(module, home, seen)
