"""What a job is told on its command line: its settings, and its rule's files and resources."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from latentseal.bench.plan.job import Job
from latentseal.bench.results.layout import COMPLETE

JobKey = tuple[str, str]
"""The rule, and the job's wildcards joined by slashes."""
_NO_ARGUMENTS = ("named", "after", "others", "drawn")
"""A rule's inputs and outputs under these names are not given to the function."""


def without_marker(path: str) -> str:
    """Return the folder that a marker stands for, and any other path as it is."""
    return path.removesuffix(f"/{COMPLETE}")


@dataclass(frozen=True)
class JobContext:
    results: str
    rule: str
    name: str
    job: Job
    inputs: dict[str, str | list[str]]
    outputs: dict[str, str | list[str]]
    folder: str = ""
    """Its output, if that is a folder."""
    optional: list[str] = field(default_factory=list)
    """The names of the inputs that it can do without."""
    any_of: list[str] = field(default_factory=list)
    """The names of the inputs of which it needs at least one file."""
    absent: list[str] = field(default_factory=list)
    """The files that it goes without, since their jobs have failed."""
    log: str = ""
    threads: int = 1
    resources: dict[str, Any] = field(default_factory=dict)
    run: str = ""
    is_forced: bool = False
    ignores_code: bool = False
    is_timed_twice: bool = False
    """In a pilot. The second time it finds its parts built and warm, so that its work alone is timed."""
    photo_sources: list[str] = field(default_factory=list)
    """Where the covers are now, as the config names them."""
    local_gpus: list[str] = field(default_factory=list)
    """The GPUs to choose from, where no cluster assigns them."""

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {"job": Job(**fields["job"])})

    def to_json(self) -> str:
        """Without an apostrophe, so that the shell's quotes leave it as it is."""
        return json.dumps(vars(self) | {"job": vars(self.job)}, default=str).replace("'", r"\u0027")

    @property
    def key(self) -> JobKey:
        return self.rule, self.name

    @property
    def processes(self) -> int:
        """A model trains in a process for each GPU that it is given."""
        return max(1, self.resources.get("gpu", 0)) if self.rule == "train" else 1

    def input_files(self, names: Iterable[str] | None = None) -> list[str]:
        return _flat(self.inputs.get(name, []) for name in (self.inputs if names is None else names))

    def output_files(self) -> list[str]:
        return _flat(self.outputs.values())

    def file_arguments(self) -> dict[str, Any]:
        return {
            name: files for name, files in (self.inputs | self.outputs).items() if name not in _NO_ARGUMENTS
        }

    @property
    def attempt_file(self) -> Path:
        """The job locks it for as long as it lives. It names the run, and any cause of failure."""
        return Path(self.results, "ledger", self.rule, f"{self.name or self.rule}.attempt")

    def note_attempt(self, cause: str = "", is_fatal: bool = False) -> None:
        self.attempt_file.write_text(json.dumps({"run": self.run, "cause": cause, "is_fatal": is_fatal}))

    def read_attempt(self) -> dict[str, Any]:
        """Empty unless the job has started in this run, and has not succeeded."""
        attempt = json.loads(self.attempt_file.read_text() or "{}") if self.attempt_file.is_file() else {}
        return attempt if attempt.get("run") == self.run else {}


def _flat(values: Iterable[str | list[str]]) -> list[str]:
    return [file for value in values for file in ([value] if isinstance(value, str) else value)]
