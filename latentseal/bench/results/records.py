"""What each job leaves on record: what it was made from, wrote and cost; or else why it failed."""

import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.layout import PACKAGES, PROJECT_ROOT
from latentseal.errors import LatentSealError

if TYPE_CHECKING:
    import pandas as pd

VERSION = 3
"""Of the results folder. Version 1 had no records, and those of version 2 went by paths and file times."""
_IN_PROJECT = "<project>/"

Fingerprint = dict[str, dict[str, Any]]
"""What is known of a job before it starts: its `settings`, and the digests of its `sources` and `inputs`.
Sources are the user's files, and inputs are other jobs' outputs. None of it depends on where the run is."""
DigestOf = Callable[[Path], str | None]


@dataclass(frozen=True)
class JobRecord:
    stage: str
    """Its rule."""
    name: str
    """Its wildcards, joined by slashes."""
    seconds: float
    threads: int
    gpus: int
    peak_memory_gb: float
    peak_gpu_memory_gb: float | None
    hardware: dict[str, Any]
    digest: str = ""
    """In version 2: of the job's arguments, and of the sizes and times of its sources."""
    basis: str = ""
    """Only in version 2, as is `inputs`."""
    used: dict[str, str | None] = field(default_factory=dict)
    """The digest of each module and file that it used, by `portable` name. None if it changed meanwhile."""
    inputs: str = ""
    repeat_seconds: float | None = None
    """In a pilot: what the job took when it was done again at once. The rest of `seconds` is start-up."""
    version: int = 2
    grounds: Fingerprint = field(default_factory=dict)
    outputs: dict[str, Any] = field(default_factory=dict)
    """The digest of each, by its path within the results folder."""
    user_files: dict[str, str | None] = field(default_factory=dict)
    """The start of the SHA-256 of each file that it read and that is not the project's own."""
    processes: int = 1
    """The world size that it saw."""
    ticket: str = ""
    """Names the run that made it."""
    absent: list[str] = field(default_factory=list)
    """The optional inputs that it went without."""
    steady: str = ""
    """The digest of what must stay the same for its rows to be built on, or for its report to hold."""
    counts: dict[str, float] = field(default_factory=dict)
    costs_like: str = ""
    is_migrated: bool = False
    """Whether an earlier release trained the model."""

    @classmethod
    def unmeasured(cls, stage: str, name: str) -> "JobRecord":
        """For outputs that are taken over as they are."""
        return cls(stage, name, 0, 1, 0, 0, None, {"cpu": "unknown", "gpus": []})

    def save(self, results: Path) -> None:
        write_json(asdict(self), record_file(results, self.stage, self.name))


def record_file(results: Path, stage: str, name: str) -> Path:
    return results / "ledger" / stage / f"{name or stage}.json"


def read_record(results: Path, stage: str, name: str) -> JobRecord | None:
    return JobRecord(**read_json(file)) if (file := record_file(results, stage, name)).is_file() else None


def read_records(results: Path) -> list[JobRecord]:
    return [JobRecord(**read_json(file)) for file in sorted(Path(results, "ledger").rglob("[!.]*.json"))]


def jobs_behind(results: Path, outputs: Iterable[Path]) -> list[JobRecord]:
    """Return the records of the jobs that made these outputs, and of all the jobs before them."""
    # An earlier release may have left a record of the same file under another rule's name.
    records = sorted(read_records(results), key=lambda entry: bool(entry.steady))
    makers = {output: entry for entry in records for output in entry.outputs}
    files = [file.relative_to(results).as_posix() for file in outputs]
    seen = set(files)
    for file in files:
        inputs = makers[file].grounds["inputs"] if file in makers else {}
        files += [each for each in inputs if each not in seen]
        seen.update(inputs)
    return [makers[file] for file in sorted(files) if file in makers]


def portable(path: Path) -> str:
    """A name that outlasts moving the project or the working folder."""
    is_our_code = any(path.is_relative_to(PROJECT_ROOT / package) for package in PACKAGES)
    if path.is_relative_to(Path.cwd()) and not is_our_code:
        return str(path.relative_to(Path.cwd()))
    if path.is_relative_to(PROJECT_ROOT):
        return _IN_PROJECT + path.relative_to(PROJECT_ROOT).as_posix()
    return str(path)


def placeless(value: Any, results: str) -> Any:
    """A copy of some settings, with a `portable` name for each path."""
    if isinstance(value, dict):
        return {name: placeless(item, results) for name, item in value.items()}
    if isinstance(value, list):
        return [placeless(item, results) for item in value]
    if not isinstance(value, str):
        return value
    if value.startswith('{"'):  # Some settings travel as JSON.
        with suppress(ValueError):
            return placeless(json.loads(value), results)
    if f"{value}/".startswith(f"{results}/"):
        return f"<results>{value[len(results) :]}"
    return portable(Path(value)) if value.startswith(os.sep) else value


def locate(name: str) -> Path:
    return PROJECT_ROOT / name.removeprefix(_IN_PROJECT) if name.startswith(_IN_PROJECT) else Path(name)


def shown(name: str) -> str:
    return name.removeprefix(_IN_PROJECT)


def is_ours(name: str) -> bool:
    """Whether a `portable` name is of one of the project's own files."""
    return name.startswith(tuple(f"{_IN_PROJECT}{package}/" for package in PACKAGES))


def changed_files(entry: JobRecord, digest_of: DigestOf) -> list[str]:
    return [name for name, then in entry.used.items() if then is None or digest_of(locate(name)) != then]


def other_code(entry: JobRecord, digest_of: DigestOf) -> str:
    """For a model that the project's code of today did not train: what differs, as a clause."""
    if entry.is_migrated or entry.version < VERSION:
        return "an earlier release made it"
    changed = [*filter(is_ours, changed_files(entry, digest_of))]
    return f"{shown(changed[0])} has changed since" if changed else ""


@dataclass(frozen=True)
class FailedJob:
    """A job that failed for good, and that the rest of the run went on without."""

    stage: str
    name: str
    what: str
    """What the results lack. Empty for a download or a model, which only matters to the jobs that use it."""
    cause: str
    log: str
    """Of the job that failed first, within the results folder."""
    outputs: list[str]
    """Within the results folder."""

    def save(self, results: Path) -> None:
        write_json(asdict(self), failure_file(results, self.stage, self.name))


def the_method(name: str) -> str:
    return f"the method {name}"


def the_attack(name: str, on_payloads: bool = False) -> str:
    return f"the attack {name}" + (" on random payloads" if on_payloads else "")


def failure_file(results: Path, stage: str, name: str) -> Path:
    return results / "gaps" / stage / f"{name or stage}.json"


def read_failure(results: Path, stage: str, name: str) -> FailedJob | None:
    return FailedJob(**read_json(file)) if (file := failure_file(results, stage, name)).is_file() else None


def failed_jobs(results: Path) -> list[FailedJob]:
    """Each job that failed for good, by its own fault or for want of an input."""
    found = []
    for file in sorted(Path(results, "gaps").rglob("[!.]*.json")):
        try:
            found.append(FailedJob(**read_json(file)))
        except (LatentSealError, FileNotFoundError):  # its job has just succeeded
            continue
    return found


def missing_results(results: Path) -> list[FailedJob]:
    """Each thing that the results lack, once. A method stands for its examples and its parts of studies."""
    failures: dict[str, FailedJob] = {}
    for failure in failed_jobs(results):
        failures.setdefault(failure.what, failure)
    return [
        failure
        for what, failure in failures.items()
        if what and (what == (whole := the_method(what.split()[-1])) or whole not in failures)
    ]


def without_lost_attacks(trials: "pd.DataFrame", results: Path, on_payloads: bool = False) -> "pd.DataFrame":
    """An attack that one job could not run is dropped for all, so that the methods meet the same ones."""
    lacking = {failure.what for failure in failed_jobs(results)}
    lost = [name for name in trials["attack"].unique() if the_attack(name, on_payloads) in lacking]
    return trials[~trials["attack"].isin(lost)]
