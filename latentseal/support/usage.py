"""Which files this process uses, so that its work can be redone when one of them changes."""

import ast
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path

SYSTEM = ("/dev/", "/etc/", "/proc/", "/run/", "/sys/", "/usr/lib/", "/usr/share/")
_WEIGHTS = {".bin", ".ckpt", ".gguf", ".h5", ".jit", ".npy", ".npz", ".onnx", ".pt", ".pth", ".safetensors"}


class Usage:
    """What was opened or noted since `watch` was called."""

    def __init__(self) -> None:
        self.plumbing = {
            file for name, file in loaded_modules().items() if name.partition(".")[0] == "latentseal"
        }
        """The project's modules that were loaded by then. They start the work, and decide no number."""
        self.read: set[str] = set()
        self.written: set[str] = set()
        self.noted: set[str] = set()

    def hear(self, event: str, details: tuple) -> None:
        if event == "open" and not isinstance(details[0], int):
            with suppress(OSError, ValueError, TypeError):
                path = os.path.abspath(os.fsdecode(details[0]))  # noqa: PTH100 (runs at every open)
                if details[2] & (os.O_WRONLY | os.O_RDWR):
                    self.written.add(path)
                else:
                    self.read.add(source_from_cache(path) if path.endswith(".pyc") else path)


_watchers: list[Usage] = []


def watch() -> Usage:
    """From now until the process ends."""
    _watchers.append(usage := Usage())
    sys.addaudithook(usage.hear)
    return usage


def note_used(*paths: str | Path) -> None:
    """Name files or folders that Python does not open itself, as native code or another process does."""
    for usage in _watchers:
        usage.noted.update(os.path.abspath(path) for path in paths)  # noqa: PTH100


def of_the_machine(homes: Iterable[Path]) -> Callable[[str], bool]:
    """Tells the system's files and scratch files, which are not there on another node, from the user's.

    What lies in the working folder or in `homes` is never scratch.
    """
    scratch = (f"{tempfile.gettempdir()}{os.sep}", "/var/")
    own = tuple(f"{folder}{os.sep}" for folder in (Path.cwd(), *homes))
    return lambda file: file.startswith(SYSTEM) or (file.startswith(scratch) and not file.startswith(own))


def loaded_modules() -> dict[str, str]:
    """The file of each imported module that has one."""
    # Through the namespace, since a lazy module answers any attribute by importing more.
    files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in [*sys.modules.items()]}
    return {name: file for name, file in files.items() if isinstance(file, str)}


def _nodes(source: Path) -> Iterator[ast.AST]:
    with suppress(OSError, SyntaxError, ValueError):
        yield from ast.walk(ast.parse(source.read_bytes()))


def packages_imported_by(source: Path) -> set[str]:
    names = []
    for node in _nodes(source):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}


def weights_named_in(source: Path) -> Iterator[Path]:
    """Safetensors and ONNX open files natively, unseen; but a module mostly spells out what it loads."""
    for node in _nodes(source):
        if (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and Path(node.value).suffix in _WEIGHTS
        ):
            with suppress(OSError, ValueError):
                places = [Path(node.value).absolute(), source.parent / node.value]
                places += source.parent.glob(f"*/{Path(node.value).name}")
                yield from filter(Path.is_file, places)
