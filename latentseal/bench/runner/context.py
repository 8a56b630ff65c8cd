"""A job's context: what it is told besides its arguments. This can change without outdating the job."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from latentseal.bench.results.files import digest, read_json, write_json

CONTEXTS = ".tickets"
RUN_VARIABLE = "LATENTSEAL_RUN"
"""Set for the jobs of a workflow, each of which must find its context."""
ERROR_FILE = "error.json"
"""In a context's folder: the `cause` of the job's failure, and whether it `is_fatal` to the run."""
LOCK_FILE = "running.lock"
"""In a context's folder. The job holds it for as long as it lives."""


def context_folder(results: Path, job: dict[str, Any]) -> Path:
    return results / CONTEXTS / digest([job["function"], job["arguments"]])


@dataclass(frozen=True)
class JobContext:
    number: str
    stage: str
    name: str
    outputs: list[str]
    grounds: dict[str, dict[str, Any]]
    """The fingerprint for its record."""
    absent: list[str] = field(default_factory=list)
    """The optional inputs whose jobs failed."""
    more_arguments: dict[str, Any] = field(default_factory=dict)
    photo_sources: list[str] = field(default_factory=list)
    """Where the covers are now, as the config names them."""
    libraries: list[str] = field(default_factory=list)
    gpus: int = 0
    processes: int = 1
    local_gpus: list[str] = field(default_factory=list)
    """The GPUs to choose from, where no cluster assigns them."""
    grows: bool = False
    """Whether it can build on rows that it made before, and keeps those that the config no longer names."""
    earlier_rows_hold: bool = False
    is_timed_twice: bool = False
    """In a pilot. The second time it finds its parts built and warm, so that its work alone is timed."""

    def save(self, folder: Path) -> None:
        write_json(asdict(self), folder / "ticket.json")


def read_context(folder: Path) -> JobContext | None:
    return JobContext(**read_json(file)) if (file := folder / "ticket.json").is_file() else None
