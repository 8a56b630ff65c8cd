"""Run a card's command on a folder of images, and find what it wrote."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from latentseal.cards.commands import fill, placeholders
from latentseal.cards.outside.process import Child
from latentseal.cards.outside.watching import note_command
from latentseal.cards.programs import environment, find_program
from latentseal.cards.schema import Part
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels, survey_folder
from latentseal.protocols import Pixels

_DEFAULT_SECONDS = 600
_MOST_OUTPUT = 2**16


class Command:
    def __init__(self, words: Sequence[str], part: Part, args: Mapping[str, Any]) -> None:
        self._words, self._part = words, part
        self._args = {**args, "python": part.python or sys.executable}
        self._folder = Path(part.folder or "").absolute()
        fixed = fill([word for word in words if placeholders([word]) <= self._args.keys()], self._args)
        if not (program := find_program(fixed[0], self._folder, part.python)):
            raise LatentSealError(f"The program {fixed[0]} was not found, or may not be run.")
        self.name = Path(program).name
        note_command([program, *fixed[1:]], self._folder)

    @contextmanager
    def run(
        self,
        images: Mapping[str, Pixels],
        values: Mapping[str, Any],
        files: Mapping[str, bytes],
        secrets: Sequence[str] = (),
    ) -> Iterator["Output"]:
        """`images` are by stem. The placeholder of each of `files` becomes its path."""
        with tempfile.TemporaryDirectory(prefix="latentseal-") as scratch:
            paths = {name: Path(scratch, name) for name in ("in", "out", *files)}
            for name in ("in", "out"):
                paths[name].mkdir()
            for name in files.keys() & placeholders(self._words):
                paths[name].write_bytes(files[name])
            given = {paths["in"] / f"{stem}.png": images[stem] for stem in sorted(images)}
            for path, image in given.items():
                Image.fromarray(image).save(path, compress_level=1)
            said = self._execute({**self._args, **values, **paths, "images": [*given]}, secrets)
            yield Output(self.name, paths["out"], said)

    def _execute(self, values: Mapping[str, Any], secrets: Sequence[str]) -> str:
        """The last line that it printed."""
        with tempfile.TemporaryFile() as log:
            child = Child(
                fill(self._words, values),
                cwd=self._folder,
                env=environment(self._part.python),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
            try:
                with child.limited_to(self._part.timeout or _DEFAULT_SECONDS):
                    child.process.wait()
            finally:
                child.stop()
            start = log.seek(max(0, log.seek(0, os.SEEK_END) - _MOST_OUTPUT))
            said = log.read().decode(errors="replace")
        said = said.partition("\n")[2] if start else said  # the cut may fall inside the key
        for secret in secrets:
            said = said.replace(secret, "<key>")
        if said and "LATENTSEAL_JOB" in os.environ:  # for the job's log
            print(said, file=sys.stderr)
        last = said.strip().rpartition("\n")[2][-200:]
        if child.process.returncode:
            raise LatentSealError(f"{self.name} {child.ending}. {last}".strip())
        return last


class Output:
    """The folder that a command wrote."""

    def __init__(self, program: str, folder: Path, said: str) -> None:
        self._program, self._said, self._contents = program, said, survey_folder(folder)

    def _one(self, stem: str, paths: Sequence[Path], what: str) -> Path:
        """A tool may add to a name, as in `NAME_out.jpg`, or use a subfolder."""
        found = [path for path in paths if path.stem == stem] or [path for path in paths if stem in path.name]
        if len(found) > 1:
            names = ", ".join(path.name for path in found)
            raise LatentSealError(f"{self._program} wrote several files for one image: {names}.")
        if not found:
            raise LatentSealError(f"{self._program} wrote no {what} for {stem}.png. {self._said}".strip())
        return found[0]

    def _read(self, path: Path, reader: Callable[[Path], Any]) -> Any:
        try:
            return reader(path)
        except (LatentSealError, ValueError) as error:
            # Without the scratch folder's name, so that equal failures read the same.
            cause = str(error).removeprefix(f"{path}: ")
            raise LatentSealError(f"{self._program} wrote {path.name}, which is unusable: {cause}") from error

    def image(self, stem: str) -> Pixels:
        return self._read(self._one(stem, self._contents.photos, "image in a known format"), read_pixels)

    def answer(self, stem: str, reader: Callable[[Path], Any]) -> Any:
        answers = [path for path in self._contents.others if path.suffix in (".txt", ".json")]
        return self._read(self._one(stem, answers, ".txt or .json file"), reader)
