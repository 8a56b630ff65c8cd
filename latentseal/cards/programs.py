"""Find the programs that a card names, and the modules that an interpreter has."""

import importlib.util
import inspect
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from latentseal.errors import LatentSealError


def is_installed(module: str) -> bool:
    """Imports no code: it goes down a dotted name only through namespaces, such as `google`.

    Other interpreters run its source too, so it keeps to Python 3.6.
    """
    parts = module.split(".")
    for end in range(len(parts)):
        spec = importlib.util.find_spec(".".join(parts[: end + 1]))
        if spec is None or spec.origin not in (None, "namespace"):
            break
    return spec is not None


def installed_in(python: str, modules: Sequence[str], folder: Path | None) -> set[str]:
    """Return the modules that another interpreter finds, in its environment or in `folder`."""
    script = [
        "import importlib.util, sys",
        inspect.getsource(is_installed),
        "sys.path[0] = sys.argv[1]",
        "print(*filter(is_installed, sys.argv[2:]))",
    ]
    try:
        done = subprocess.run(
            [python, "-c", "\n".join(script), folder or "", *modules],
            env=environment(python),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise LatentSealError(f"Cannot start {python}: {error.strerror}.") from error
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise LatentSealError(f"{python} is no working Python of version 3.6 or later: {cause}")
    return set(done.stdout.split()) & set(modules)


def interpreter_path(given: str, folder: Path) -> str:
    """An interpreter or its environment, from `folder`. A bare name that is not there is left to PATH."""
    # Not resolved, since a virtual environment's interpreter is a link out of it.
    path = folder / os.path.expanduser(given)  # noqa: PTH111 (Path's raises for an unknown user)
    if path.is_dir():
        return str(path / "bin" / "python")
    return str(path) if os.sep in given else given


def find_program(name: str, folder: Path | None, python: str | None = None) -> str | None:
    """A name is looked up in PATH, and a path from `folder`."""
    place = str(Path(folder or "", name).absolute()) if os.sep in name else name
    return shutil.which(place, path=environment(python).get("PATH"))


def environment(python: str | None = None) -> dict[str, str]:
    """Ours without the key. With `python`, its programs come first, and our modules are hidden."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LATENTSEAL_")}
    if python:
        kept = {name: value for name, value in kept.items() if name not in ("PYTHONPATH", "PYTHONHOME")}
        if os.sep in python:
            kept["PATH"] = os.pathsep.join([str(Path(python).parent), kept.get("PATH", os.defpath)])
    return kept


def holds_module(folder: Path, target: object) -> bool:
    """Whether the module of `module:Class` lies in the folder."""
    module = str(target).partition(":")[0].partition(".")[0][:200]
    return module.isidentifier() and any(
        (folder / name).is_file() for name in (f"{module}.py", f"{module}/__init__.py")
    )
