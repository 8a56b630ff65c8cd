"""The cache: a folder appears whole or not at all, beside a record of what it holds."""

import json
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock

from latentseal.support.files import sha256_file, write_text
from latentseal.support.machine import cache_folder

Fill = Callable[[Path, Path], dict[str, str]]
"""Fills its first folder, may keep unfinished work in its second, and returns facts to record."""


def content_files(folder: Path) -> dict[str, Path]:
    """The visible files under `folder`, by relative name."""
    found = {}
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        for name in files:
            if not name.startswith("."):
                found[Path(parent, name).relative_to(folder).as_posix()] = Path(parent, name)
    return dict(sorted(found.items()))


def slot_names() -> list[str]:
    return sorted(record.stem for record in (cache_folder() / "assets").glob("*.json"))


class Slot:
    """One asset's place in the cache. With a `folder`, only the record is here, and the files are there."""

    def __init__(self, name: str, folder: Path | None = None) -> None:
        home = cache_folder() / "assets"
        self.folder = folder or home / name
        self._record, self._lock, self._scratch = (
            home / (name + suffix) for suffix in (".json", ".lock", ".partial")
        )

    def exists(self) -> bool:
        return self.folder.is_dir() and self._record.is_file()

    def unfinished_bytes(self) -> int:
        """What a fetch that was stopped has kept for the next."""
        return sum(path.stat().st_size for path in content_files(self._scratch).values())

    def record(self) -> dict[str, Any]:
        return json.loads(self._record.read_bytes())

    def digests(self) -> dict[str, str]:
        return {name: digest for name, (digest, *_) in self.record()["files"].items()}

    def write_record(self, folder: Path, digests: dict[str, str], facts: dict[str, str]) -> None:
        states = {name: (folder / name).stat() for name in digests}
        files = {name: (digests[name], state.st_size, state.st_mtime_ns) for name, state in states.items()}
        write_text(self._record, json.dumps({"facts": facts, "files": files}))

    def intact(self) -> bool:
        """Whether every file is as it was fetched. Only a file whose time has changed is hashed again."""
        try:
            for name, (digest, size, modified) in self.record()["files"].items():
                now = (path := self.folder / name).stat()
                if now.st_size != size or (now.st_mtime_ns != modified and sha256_file(path) != digest):
                    return False
        except (OSError, ValueError):
            return False
        return True

    def ensure(self, fill: Fill) -> Path:
        """The folder, filled first if it is missing or damaged. Concurrent callers wait for one fetch."""
        if self.intact():
            return self.folder
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._lock):
            if not self.intact():
                self._fill(fill)
        return self.folder

    def _fill(self, fill: Fill) -> None:
        staged = self._scratch / "staged"
        staged.mkdir(parents=True, exist_ok=True)
        facts = fill(staged, self._scratch)
        digests = {name: sha256_file(path) for name, path in content_files(staged).items()}
        shutil.rmtree(self.folder, ignore_errors=True)
        self.write_record(staged, digests, facts)
        staged.rename(self.folder)
        shutil.rmtree(self._scratch)
