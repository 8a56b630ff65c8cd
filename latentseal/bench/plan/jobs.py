"""One job: what to call, and what it depends on."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from latentseal.bench.storage.layout import Layout
from latentseal.cards.references import find_references
from latentseal.support.files import sha256_file

_PACKAGE_ROOT = Path(__file__).parents[3]
ALL_THREADS = 8


@dataclass(frozen=True)
class Job:
    function: str
    """`module:function` within latentseal.bench."""
    arguments: dict[str, Any]
    inputs: Iterable[str] = ()
    """Beyond the references in its arguments."""
    watched: Iterable[str | Path | None] = ()
    """The user's files and folders that it reads."""
    gpus: int = 0
    threads: int = 1

    def all_inputs(self, layout: Layout) -> list[str]:
        return [*self.inputs, *(layout.referenced(*found) for found in find_references(self.arguments))]

    def to_json(self) -> str:
        parts = list(_parts(self.arguments))
        watched = [*self.watched, *(value for part in parts for value in part["args"].values())]
        content = {
            "function": f"latentseal.bench.{self.function}",
            "arguments": self.arguments,
            "files": [stamp for path in watched if isinstance(path, str | Path) and (stamp := _stamp(path))],
            "code": [_code_hash(part) for part in parts],
        }
        return json.dumps(content, default=str)


Jobs = Iterator[tuple[str, str, Job]]
"""Stage, name within the stage, job."""


def _parts(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and {"class", "args"} <= value.keys():
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts(item)


def _code_hash(part: dict[str, Any]) -> str | None:
    """Of the module that defines a card's class, so that editing a baseline reruns it."""
    module = Path(part["folder"] or _PACKAGE_ROOT, *part["class"].partition(":")[0].split("."))
    return sha256_file(file)[:16] if (file := module.with_suffix(".py")).is_file() else None


def _stamp(given: str | Path) -> str | None:
    """Changes when a file is edited, or added to or taken from a folder. None if there is no such path."""
    path = Path(given)
    try:
        if not path.name or not path.exists():
            return None
    except (OSError, ValueError):  # an argument that is no path at all
        return None
    digest = hashlib.sha256()
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        if file.is_file():
            status = file.stat()
            digest.update(repr((file.relative_to(path), status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()[:16]
