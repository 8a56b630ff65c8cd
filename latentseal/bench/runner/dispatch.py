"""Decide, when a job's turn comes, whether it must be started; and what its failure means for the run."""

import secrets
import shutil
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from latentseal.assets.availability import missing, missing_error
from latentseal.bench.plan import Plan
from latentseal.bench.plan.jobs import JobKey
from latentseal.bench.plan.sizes import is_timed_twice
from latentseal.bench.results.digests import Digests, exists
from latentseal.bench.results.files import digest, read_json, write_json
from latentseal.bench.results.layout import STAGES, asset_name, job_name
from latentseal.bench.results.records import FailedJob, Fingerprint, failure_file, read_record
from latentseal.bench.runner.adapter import Turn, Verdict
from latentseal.bench.runner.context import ERROR_FILE, JobContext, context_folder
from latentseal.bench.runner.progress import tell
from latentseal.bench.runner.staleness import Faults, Staleness, differences
from latentseal.errors import LatentSealError, one_line
from latentseal.support.files import write_text
from latentseal.support.machine import gpu_ids
from latentseal.training.settings import CHECKPOINT_FILE, IDENTITY_FILE

_KILLED = "It stopped without an error message; it may have run out of memory or time."
_PREPARED = {"fetch": "asset", "train": "model"}


def refusals(plan: Plan, due: Iterable[JobKey]) -> dict[JobKey, str]:
    """Why jobs that the run can do without cannot start. Raises if a method lacks a module or an asset."""
    experiment, due = plan.experiment, list(due)
    for card in experiment.entrants.values():
        card.require_modules()
    to_fetch = [asset_name(name) for stage, name in due if stage == "fetch"]
    problems = missing(to_fetch, paths=experiment.config.assets, data=experiment.config.data)
    if problems.keys() - plan.side_assets():
        raise missing_error(problems.values())
    found = {("fetch", job_name(name)): f"Cannot get {problem}" for name, problem in problems.items()}
    for name, attack in experiment.attack_cards.items():
        try:
            attack.require_modules()
        except LatentSealError as error:
            found |= {key: one_line(error, most=600) for key in due if name in plan.job(key).attack_cards}
    for fault in dict.fromkeys(found.values()):
        tell(f"Warning: {fault.rstrip('.')}. The run goes on without what needs it.")
    return found


class Dispatcher:
    """`forced` jobs run whatever their records say. `ignored` holds the kinds of fault that do not count."""

    def __init__(
        self,
        plan: Plan,
        digests: Digests,
        refused: Mapping[JobKey, str],
        forced: Collection[JobKey],
        ignored: Collection[str],
        patience: float,
    ) -> None:
        self._plan, self._digests, self._results = plan, digests, Path(plan.layout.results)
        self._refused, self._forced, self._ignored, self._patience = refused, forced, ignored, patience
        self._started: dict[JobKey, str] = {}
        self.failed: list[JobKey] = []
        """The jobs that the run has gone on without."""

    def before(self, key: JobKey, turn: Turn) -> Verdict:
        """Nothing is submitted for a job whose input has failed, or whose inputs came out the same."""
        job, inputs = self._plan.job(key), self._plan.inputs(key)
        self._await_records(map(self._plan.producers.__getitem__, inputs))
        folder = Staleness(self._plan, self._digests)
        failures = {
            path: failure for path in inputs if (failure := folder.failure(self._plan.producers[path]))
        }
        lacking = [failure for path, failure in failures.items() if path not in job.optional]
        if job.what and inputs and len(failures) == len(inputs):  # There is nothing to gather.
            lacking = [*failures.values()]
        if lacking:
            failure = max(lacking, key=lambda failure: bool(failure.what))
            return self._give_up(key, turn, failure.cause, failure.what, failure.log)
        if key in self._refused:
            write_text(Path(turn.log), f"Error: {self._refused[key]}\n")
            return self._give_up(key, turn, self._refused[key])
        self._remove_placeholders(key, folder.failure(key))
        faults, entry = folder.faults(key, self._ignored), folder.entry(key)
        is_there = all(Path(path).exists() for path in self._plan.outputs(key) if path in turn.wanted)
        if entry and is_there and not faults and key not in self._forced:
            if entry.is_migrated and not self._ignored:  # Now all of its inputs are known.
                replace(entry, grounds=folder.grounds(key)).save(self._results)
            verdict = Verdict.DONE
        else:
            self._write_context(key, turn, folder, faults, absent=[*failures])
            verdict = Verdict.START
        self._digests.save()
        return verdict

    def after_failure(self, key: JobKey, turn: Turn) -> Verdict:
        self._started.pop(key, None)
        file = context_folder(self._results, self._plan.job(key).content) / ERROR_FILE
        error = read_json(file) if file.is_file() else {"cause": _KILLED, "is_fatal": False}
        if error["is_fatal"]:
            return Verdict.STOP
        if not turn.is_last_attempt:
            return Verdict.START
        if self._is_needed(key, turn):
            for failure in self._failures_before(key):
                tell(f"Warning: {_lack(failure.what, failure.cause)}")
            return Verdict.STOP
        blame = f"The {kind} {key[1]} failed. " if (kind := _PREPARED.get(key[0])) else ""
        return self._give_up(key, turn, f"{blame}{error['cause']}")

    def _failures_before(self, key: JobKey) -> Iterable[FailedJob]:
        folder = Staleness(self._plan, self._digests)
        failures = (folder.failure(self._plan.producers[path]) for path in self._plan.inputs(key))
        return {failure.cause: failure for failure in failures if failure}.values()

    def _await_records(self, keys: Iterable[JobKey]) -> None:
        """A shared file system may still show the record and the output that another node replaced."""
        deadline = time.monotonic() + self._patience
        for key in self._started.keys() & keys:
            while not (entry := read_record(self._results, *key)) or entry.ticket != self._started[key]:
                if time.monotonic() > deadline:
                    raise LatentSealError(
                        f"The record of the job {' '.join(key)} has not appeared; raise --latency-wait."
                    )
                time.sleep(0.2)
            del self._started[key]

    def _write_context(
        self, key: JobKey, turn: Turn, folder: Staleness, faults: Faults, absent: list[str]
    ) -> None:
        plan, job = self._plan, self._plan.job(key)
        more: dict[str, Any] = (
            {"user_files": folder.user_files(key)} if STAGES[key[0]].writes_provenance else {}
        )
        if key[0] == "train":
            scratch, cause = choose_folder(Path(job.arguments["checkpoints"]), folder.grounds(key))
            more["scratch"] = str(scratch)
            if cause:
                tell(f"Note: The training of {key[1]} starts over, since {cause}.")
            if turn.gpus != job.gpus and job.gpus > 1:
                tell(f"Note: {key[1]} asks for {job.gpus} GPUs, but trains in {turn.gpus} process(es).")
        place, self._started[key] = context_folder(self._results, job.content), secrets.token_hex(8)
        shutil.rmtree(place, ignore_errors=True)
        JobContext(
            number=self._started[key],
            stage=key[0],
            name=key[1],
            outputs=plan.outputs(key),
            grounds=folder.grounds(key),
            absent=absent,
            more_arguments=more,
            photo_sources=[
                source for covers in plan.experiment.config.covers.values() for source in covers.sources
            ],
            libraries=list(job.libraries),
            gpus=turn.gpus,
            processes=max(1, turn.gpus) if key[0] == "train" else 1,
            local_gpus=gpu_ids() if job.gpus and not turn.is_submitted else [],
            grows=bool(job.grows_by),
            earlier_rows_hold=key not in self._forced and self._only_grows(key, folder, faults),
            is_timed_twice=is_timed_twice(plan.experiment, key[0], job),
        ).save(place)

    def _only_grows(self, key: JobKey, folder: Staleness, faults: Faults) -> bool:
        """Whether nothing has changed but the arguments that leave the job's rows valid."""
        job, entry = self._plan.job(key), folder.entry(key)
        if not (job.grows_by and entry and exists(Path(job.arguments["out"]))) or faults.keys() - {
            "settings",
            "inputs",
        }:
            return False
        growing = [job.arguments.get(name) for name in job.grows_by]
        free = {*job.grows_by, *(folder.within(each) for value in growing for each in _paths_in(value))}

        def steady(grounds: dict, part: str, names: Iterable[str]) -> dict:
            return {name: grounds[part].get(name) for name in names if name not in free}

        then, now = entry.grounds, folder.grounds(key)
        compared = {"settings": then["settings"] | now["settings"], "inputs": now["inputs"]}
        return all(steady(then, part, names) == steady(now, part, names) for part, names in compared.items())

    def _is_needed(self, key: JobKey, turn: Turn) -> bool:
        """What was asked for by name must be made, or else the run has failed."""
        return turn.is_target or STAGES[key[0]].is_essential

    def _give_up(self, key: JobKey, turn: Turn, cause: str, what: str = "", log: str = "") -> Verdict:
        """Record the failure. Earlier outputs stay; where there are none, empty ones let Snakemake go on."""
        layout, outputs = self._plan.layout, self._plan.outputs(key)
        what, log = what or self._plan.job(key).what, log or layout.within(turn.log)
        if self._is_needed(key, turn):
            tell(told := f"Error: {_lack(what, cause)} Its log: {layout.file(log)}")
            write_text(Path(turn.log), f"{told}\n")
            return Verdict.STOP
        empty = [Path(path) for path in outputs if not exists(Path(path))]
        FailedJob(*key, what, cause, log, [layout.within(path) for path in empty]).save(self._results)
        for path in empty:
            (path if STAGES[key[0]].is_folder else path.parent).mkdir(parents=True, exist_ok=True)
            path.touch()
        self.failed.append(key)
        return Verdict.DONE

    def _remove_placeholders(self, key: JobKey, failure: FailedJob | None) -> None:
        if failure:
            failure.remove_placeholders(self._results)
            failure_file(self._results, *key).unlink()


def _paths_in(value: object) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def _lack(what: str, cause: str) -> str:
    return (f"The results lack {what}. " if what else "") + f"{cause.rstrip('.')}."


def choose_folder(checkpoints: Path, grounds: Fingerprint) -> tuple[Path, str]:
    """Return the checkpoint's folder, and why training starts over if another holds unfinished work."""
    folder = checkpoints / digest(grounds)
    others = [each for each in checkpoints.glob("[!.]*/") if each != folder and _holds_work(each)]
    cause = ""
    if others and not _holds_work(folder):
        last = max(others, key=lambda each: each.stat().st_mtime)
        if (last / IDENTITY_FILE).is_file():
            cause = next(
                iter(differences(read_json(last / IDENTITY_FILE), grounds).values()), "its inputs differ"
            )
        elif (
            last / CHECKPOINT_FILE
        ).is_file():  # An earlier release's. The loop compares the settings itself.
            folder.mkdir(exist_ok=True)
            (last / CHECKPOINT_FILE).rename(folder / CHECKPOINT_FILE)
        else:
            cause = "an earlier release wrote its checkpoint"
        cause = cause and f"{cause}. The old checkpoint stays in {last}"
    write_json(grounds, folder / IDENTITY_FILE)
    return folder, cause


def _holds_work(folder: Path) -> bool:
    return any(file.name != IDENTITY_FILE for file in folder.glob("[!.]*"))
