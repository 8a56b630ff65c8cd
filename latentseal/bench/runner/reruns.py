"""Tell Snakemake which jobs no longer match their records. It then works out which others must follow.

Every job has one input whose date is always new. It is `ancient`, and so ignored, if the job is up to date.
File dates alone would not do: after a failure Snakemake restores the old output, under a new date.
"""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.section import lacks_a_file
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.results.files import digest
from latentseal.bench.results.layout import COMPLETE
from latentseal.bench.results.records import JobRecord, other_code, read_failure, read_record
from latentseal.bench.runner.context import JobKey
from latentseal.bench.runner.models import migrated_model
from latentseal.bench.runner.staleness import Fingerprints
from latentseal.bench.runner.state import RunState
from latentseal.support.files import write_text

_FIRST_TIME = "it has not run yet"
_MOST_CAUSES = 8


class Reruns:
    def __init__(self, experiment: Experiment, state: RunState, is_later_pass: bool) -> None:
        self._experiment, self._state, self._is_later_pass = experiment, state, is_later_pass
        self._results = Path(experiment.results)
        self.trigger = f".snakemake/fingerprint-changed-{digest(experiment.results)[:6]}"
        self.jobs: dict[JobKey, Job] = {}
        """All that the targets need."""
        self.causes: dict[JobKey, str] = {}
        """Why each is out of date, if it is."""
        self._migrated: list[JobRecord] = []
        self._kept_models: dict[str, str] = {}

    @cached_property
    def _fingerprints(self) -> Fingerprints:
        write_text(Path(self.trigger), f"{time.time()}\n")
        return Fingerprints(self._experiment.results, self._state.ignores_code)

    def is_outdated(self, key: JobKey, job: Job) -> bool:
        if key not in self.jobs:
            self.jobs[key] = job
            if cause := self._cause(key, job, self._fingerprints):
                self.causes[key] = cause
        return key in self.causes

    def _cause(self, key: JobKey, job: Job, fingerprints: Fingerprints) -> str:
        rule, name = key
        record = read_record(self._results, rule, name)
        if rule == "train" and (migrated := migrated_model(self._experiment, name, job, fingerprints)):
            self._migrated.append(record := migrated)
        if read_failure(self._results, rule, name):
            return "they failed last time"
        if not record:
            return _FIRST_TIME
        self._undo_future_dates(record)
        if "*" in self._state.forced and not self._is_later_pass:
            return _FIRST_TIME
        if is_forced_model(self._state, self._experiment, key) and record.ticket != self._state.id:
            return "you have asked for it"
        if cause := self._change_in_failures(record, job):
            return cause
        if rule == "draw" and lacks_a_file(
            Path(job.arguments["results"]), find_section(job.arguments["group"])
        ):
            return "a table or a figure is missing"
        then = record.grounds
        # Asking a plug-in takes a process, so a run does it once.
        is_settled = rule == "fingerprint" and (self._is_later_pass or self._state.ignores_code)
        now = {
            "settings": fingerprints.settings(rule, job),
            "sources": then.get("sources", {}) if is_settled else fingerprints.sources(rule, job),
            "inputs": fingerprints.inputs(rule, then.get("inputs", ())),
        }
        changes = fingerprints.changes(record, now)
        if rule == "train" and not changes and (clause := other_code(record, fingerprints.digests.of_path)):
            self._kept_models[name] = clause
        return next(iter(changes.values()), "")

    def _change_in_failures(self, record: JobRecord, job: Job) -> str:
        lost = set(self._state.lost)
        if not lost >= set(record.absent):
            return "they lacked an input last time"
        if not lost.isdisjoint(record.grounds.get("inputs", ())):
            return "an input has failed"
        return "a job has failed" if lost and job.reads_records and record.ticket != self._state.id else ""

    def _undo_future_dates(self, record: JobRecord) -> None:
        """Such a date would hide any change from Snakemake, and stop the next job."""
        now = Path(self.trigger).stat().st_mtime
        for output in record.outputs:
            path = self._results / output
            with suppress(OSError):
                file = path / COMPLETE if path.is_dir() else path
                if file.stat().st_mtime > now:
                    os.utime(file, (now - 1, now - 1))

    def save(self) -> None:
        """Keep what has been found out, now that the run has the folder."""
        for record in self._migrated:
            record.save(self._results)
        self.remember_digests()

    def remember_digests(self) -> None:
        if self.jobs:
            self._fingerprints.digests.save()

    def notes(self) -> Iterator[str]:
        for name, clause in self._kept_models.items():
            yield (
                f"Note: The model {name} is kept, though other code trained it ({clause}). "
                f"To train it again, add --forcerun {self._results}/models/{name}"
            )
        # Snakemake meets the jobs from the last to the first, and the first say most.
        alike = defaultdict(list)
        for key, cause in reversed(self.causes.items()):
            if cause != _FIRST_TIME:
                alike[cause].append(key)
        for cause, keys in [*alike.items()][:_MOST_CAUSES]:
            rules = ", ".join(dict.fromkeys(rule for rule, _ in keys))
            named = " ".join(filter(None, keys[0])) if len(keys) == 1 else f"{len(keys):,} jobs of {rules}"
            yield f"Note: To run again, since {cause}: {named}."
        if more := sum(map(len, [*alike.values()][_MOST_CAUSES:])):
            yield f"Note: {more:,} more jobs run again for other causes."


def is_forced_model(state: RunState, experiment: Experiment, key: JobKey) -> bool:
    """A model is trained again only if the user names it, its rule, or all jobs."""
    folder = f"{experiment.results}/models/{key[1]}"
    return key[0] == "train" and not {"*", "train", folder, f"{folder}/{COMPLETE}"}.isdisjoint(state.forced)
