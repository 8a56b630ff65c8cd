"""Tell the workflow which code a command runs, so that its jobs run again when that changes."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from modulefinder import ModuleFinder
from pathlib import Path

from latentseal.support.usage import note_used


def note_command(words: Iterable[str], folder: Path) -> None:
    """Note the files and folders that its words name, as in `mark.py` or `--weights=nets/`."""
    shared = [place.resolve() for place in (folder, Path(tempfile.gettempdir()))]
    for name in (name for word in words for name in {word, word.partition("=")[2]}):
        with suppress(OSError, ValueError, SyntaxError):  # a word that is no path at all, or a broken script
            path = (folder / name).resolve()
            if path.exists() and not any(place.is_relative_to(path) for place in shared):
                note_used(path)
                if path.suffix == ".py":
                    note_used(*_modules_beside(path))


def _modules_beside(script: Path) -> list[str]:
    finder = ModuleFinder(path=[str(script.parent)])
    finder.run_script(str(script))
    return [file for module in finder.modules.values() if (file := vars(module)["__file__"])]
