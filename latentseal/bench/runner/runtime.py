"""One run of the workflow: find what is out of date, fit the jobs to this machine, and tidy up afterwards."""

import atexit
import gc
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import wraps
from pathlib import Path
from typing import Any

from latentseal.bench.catalog import CATALOG, SCORECARD, find_section, section_of
from latentseal.bench.drawing.section import empty_files
from latentseal.bench.paper.items import ITEMS, Item
from latentseal.bench.plan import Plan
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, JobKey, side_measures
from latentseal.bench.results.digests import Digests
from latentseal.bench.results.layout import CLAIM, MAIN, STAGES, asset_name
from latentseal.bench.results.ownership import check_owner, claim, last_config
from latentseal.bench.results.records import (
    VERSION,
    FailedJob,
    JobRecord,
    failed_jobs,
    failure_file,
    other_code,
    read_failure,
)
from latentseal.bench.runner.adapter import Node, Snakemake, Turn, Verdict
from latentseal.bench.runner.context import CONTEXTS, RUN_VARIABLE
from latentseal.bench.runner.dispatch import Dispatcher, refusals
from latentseal.bench.runner.progress import print_troubles, send, stop, tell
from latentseal.bench.runner.rules import RuleValues
from latentseal.bench.runner.staleness import FIRST_TIME, Staleness, migrated_model
from latentseal.bench.runner.survivors import Submissions, lock_folder, wait_for_survivors
from latentseal.errors import LatentSealError
from latentseal.support.forks import start_server
from latentseal.support.machine import available_cores, local_gpus
from latentseal.support.yamlfile import read_value, read_yaml

_MOST_CAUSES = 8
_IGNORED_WITHOUT = {"code": "code", "params": "settings"}
"""The kind of fault that does not count when --rerun-triggers leaves a trigger out."""


def _plainly(method: Callable[..., Any]) -> Callable[..., Any]:
    """Snakemake would bury a refusal under a traceback."""

    @wraps(method)
    def call(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except LatentSealError as error:
            stop(error)

    return call


class Runtime:
    """`workflow` is the Snakefile's."""

    @_plainly
    def __init__(self, workflow: Any) -> None:
        atexit.register(gc.freeze)  # Freeing the libraries' objects one by one is a fifth of a short run.
        self._snakemake = snakemake = Snakemake(workflow)
        sys.path.append(str(Path.cwd()))  # A recipe may lie here, where its job will find it.
        experiment = chosen_experiment(snakemake.config_words, snakemake.config_files, snakemake.first_folder)
        self.plan = Plan(experiment)
        self.rules = RuleValues(self.plan, snakemake)
        self._results, self._file = Path(experiment.results), experiment.file or Path()
        self._config = experiment.config.model_dump(mode="json", exclude_unset=True, exclude={"results"})
        if snakemake.is_main:
            check_owner(self._results, self._file, self._config)
        self._digests, self._submissions = Digests(self._results), Submissions(self._results)
        self._amended: dict[JobKey, JobRecord] = {}
        self._forced: set[JobKey] = set()
        self._dispatcher: Dispatcher | None = None
        self._studies_before: set[str] = set()
        # Jobs must find this environment's Python even if it was never activated.
        os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        snakemake.plan_with(self._take_folder, self._outdated)

    @_plainly
    def _take_folder(self) -> bool:
        self._lock = lock_folder(self._results)
        if self._lock:  # Otherwise Snakemake's lock will tell whether the jobs are a live run's.
            wait_for_survivors(self._results, tell)
        return bool(self._lock)

    @property
    def _ignored(self) -> set[str]:
        return {kind for trigger, kind in _IGNORED_WITHOUT.items() if trigger not in self._snakemake.triggers}

    @_plainly
    def _outdated(self, nodes: list[Node]) -> list[str]:
        plan, snakemake = self.plan, self._snakemake
        keys = {plan.producers[node.output]: node for node in nodes}
        for key, node in keys.items():
            if unlisted := set(plan.inputs(key)) - set(node.inputs):
                raise LatentSealError(f"The rule {key[0]} does not list its input {min(unlisted)}.")
        send(
            "asked",
            results=str(self._results.absolute()),
            is_whole=snakemake.executes and snakemake.asks_for("all"),
        )
        for item in self._asked_items():
            files = [*map(Path, plan.targets[item.name])]
            tell(
                f"Note: {item.number} is {files[0]}, also as "
                f"{' and '.join(file.suffix for file in files[1:])}."
            )
        self._amend_models([key for key in keys if key[0] == "train"])
        if snakemake.is_touch:
            self._accept([*keys])
            return []
        self._forced = self._with_later_jobs({key for key, node in keys.items() if node.is_forced}, [*keys])
        folder, causes = Staleness(plan, self._digests, self._amended), defaultdict(list)
        for key in keys:
            faults = folder.faults(key, self._ignored)
            if folder.failure(key):
                causes["they failed last time"].append(key)
            elif faults:
                causes[next(iter(faults.values()))].append(key)
            elif key[0] == "train" and key not in self._forced:
                self._tell_of_other_code(folder.entry(key))
        self._digests.save()
        self._tell_causes({cause: jobs for cause, jobs in causes.items() if cause != FIRST_TIME})
        return [keys[key].output for jobs in causes.values() for key in jobs]

    def _asked_items(self) -> list[Item]:
        return [item for item in ITEMS.values() if self._snakemake.asks_for(item.name)]

    def _tell_of_empty_items(self) -> None:
        for item in self._asked_items():
            file, section = Path(self.plan.targets[item.name][0]), section_of(item.file)
            if section and file in empty_files(file.parents[1], section):
                tell(f"Warning: This run has nothing to show there. {item.why_not}")

    def _amend_models(self, models: list[JobKey]) -> None:
        """Take over those of earlier releases, and those that the user has put in the place of ours."""
        folder = Staleness(self.plan, self._digests)
        for key in models:
            if (entry := folder.entry(key)) and entry.version >= VERSION:
                if (now := folder.with_outputs_as_they_are(key, entry)) != entry:
                    self._amended[key] = now
            elif migrated := migrated_model(self.plan, key, self._digests):
                self._amended[key] = migrated

    def _accept(self, keys: list[JobKey]) -> None:
        """Twice, since a job's record names the outputs that others have recorded."""
        there = [key for key in keys if any(Path(path).exists() for path in self.plan.outputs(key))]
        for _ in range(2 if self._snakemake.executes else 0):
            folder = Staleness(self.plan, self._digests)
            for entry in [folder.accepted(key) for key in there if not folder.failure(key)]:
                entry.save(self._results)

    def _with_later_jobs(self, forced: set[JobKey], keys: list[JobKey]) -> set[JobKey]:
        """What the user forces runs again to the end, but a model is trained only if it is named."""
        plan = self.plan
        before = {key: {plan.producers[path] for path in plan.inputs(key)} for key in keys} if forced else {}
        while later := {
            key for key in before if key not in forced and key[0] != "train" and before[key] & forced
        }:
            forced = forced | later
        return forced

    def _tell_of_other_code(self, entry: JobRecord | None) -> None:
        if entry and (clause := other_code(entry, self._digests)):
            command = f"--forcerun {self.plan.layout.output('train', entry.name)}"
            tell(
                f"Note: The model {entry.name} is kept, though other code trained it ({clause}). "
                f"To train it again, add {command}"
            )

    @staticmethod
    def _tell_causes(causes: dict[str, list[JobKey]]) -> None:
        # A job whose input is being made again says less than the job that makes it.
        order = [*STAGES]
        ranked = sorted(causes.items(), key=lambda item: min(order.index(stage) for stage, _ in item[1]))
        for cause, jobs in ranked[:_MOST_CAUSES]:
            stages = sorted({stage for stage, _ in jobs}, key=order.index)
            named = (
                " ".join(filter(None, jobs[0]))
                if len(jobs) == 1
                else f"{len(jobs):,} jobs of {', '.join(stages)}"
            )
            tell(f"Note: To run again, since {cause}: {named}.")
        if more := sum(len(jobs) for _, jobs in ranked[_MOST_CAUSES:]):
            tell(f"Note: {more:,} more jobs run again for other causes.")

    @_plainly
    def start(self) -> None:
        """Before the first job: stop if anything is missing, and use no more than the machine has."""
        plan, snakemake, experiment = self.plan, self._snakemake, self.plan.experiment
        if snakemake.is_touch:
            return
        due = {plan.producers[turn.output]: turn for turn in snakemake.due()}
        refused = refusals(plan, due)
        for name in experiment.config.corpora.keys() - experiment.corpora.keys():
            tell(f"Warning: The optional corpus '{name}' is not here, and is left out.")
        for line in experiment.left_out.values():
            tell(f"Warning: {line}")
        if snakemake.runs_here:
            self._share_machine(wants_gpus=any(plan.job(key).gpus for key in due))
        if (self._results / CLAIM).is_file():
            self._studies_before = set(last_config(self._results)[1].get("studies") or ())
        for entry in self._amended.values():
            entry.save(self._results)
        claim(self._results, experiment.name, self._file, self._config, [*plan.stages.get("mark", ())])
        clear_placeholders(plan)
        if experiment.config.strict:
            snakemake.keep_going()
        os.environ.setdefault("TQDM_MININTERVAL", "10")  # several jobs share the terminal, and each has a log
        os.environ[RUN_VARIABLE] = "1"
        self._dispatch(due, refused)

    def _dispatch(self, due: dict[JobKey, Turn], refused: dict[JobKey, str]) -> None:
        plan, snakemake = self.plan, self._snakemake
        dispatcher = Dispatcher(
            plan, self._digests, refused, self._forced, self._ignored, snakemake.latency_wait
        )
        self._dispatcher = dispatcher

        def ask(question: Callable[[JobKey, Turn], Verdict]) -> Callable[[Turn], Verdict]:
            return _plainly(lambda turn: question(plan.producers[turn.output], turn))

        snakemake.dispatch_with(
            ask(dispatcher.before),
            ask(dispatcher.after_failure),
            lambda turn: send("job_error", job=turn.number),
        )
        if name := snakemake.on_submission(self._submissions.add):
            self._submissions.begin(name)
        jobs = [
            {
                "number": turn.number,
                "stage": stage,
                "cost": STAGES[stage].cost,
                "kind": _own_kind(stage, name, plan.stages[stage][name]),
                "log": str(Path(turn.log).absolute()),
            }
            for (stage, name), turn in due.items()
        ]
        send("planned", jobs=jobs)
        snakemake.listen(lambda event, number: send(event, job=number))

    def _share_machine(self, wants_gpus: bool) -> None:
        snakemake = self._snakemake
        if wants_gpus and local_gpus():
            # In a process of its own, since torch would keep the GPU's memory.
            if subprocess.run([sys.executable, "-m", "latentseal.bench.runner.gpus"]).returncode:
                os._exit(2)
            if not (snakemake.has_limit("gpu_jobs") or snakemake.has_limit("gpu")):
                snakemake.limit("gpu", len(local_gpus()))
        start_server()
        snakemake.limit("cores", min(snakemake.cores, available_cores()))

    def finish(self, succeeded: bool) -> None:
        if not self._dispatcher:
            return
        clear_placeholders(self.plan)
        if not succeeded:  # Jobs may outlive it, and need their contexts.
            print_troubles(self._results, self._rows_asked_for())
            return
        shutil.rmtree(self._results / CONTEXTS, ignore_errors=True)
        self._submissions.end()
        drop_drawings(self.plan, self._studies_before, self._snakemake.asked_files())
        self._tell_of_empty_items()
        print_troubles(self._results, self._rows_asked_for())
        print(f"Results: {self._results}")
        send("finished")
        failed = failures_that_count(self.plan, self._dispatcher.failed)
        if failed and self.plan.experiment.config.strict:
            tell(f"Error: {len(failed):,} jobs failed or lacked an input. `strict: false` would accept that.")
            sys.exit(1)

    def _rows_asked_for(self) -> Path:
        """The target `main` keeps its trials in a folder of its own."""
        asked, main = self._snakemake.asked_files(), self._results / MAIN
        return main if asked and all(Path(file).is_relative_to(main) for file in asked) else self._results


def failures_that_count(plan: Plan, failed: Iterable[JobKey]) -> list[FailedJob]:
    """All but a missing optional asset and the jobs that lacked it, which name its log as their cause."""
    results = Path(plan.layout.results)
    failures = [failure for key in failed if (failure := read_failure(results, *key))]
    optional = {*plan.experiment.config.optional_assets, *side_measures(plan.experiment)}
    excused = {each.log for each in failures if each.stage == "fetch" and asset_name(each.name) in optional}
    return [failure for failure in failures if failure.log not in excused]


def _given(words: Iterable[str]) -> dict[str, Any]:
    """Read as a config file is, where Snakemake would take `null` for a text and `1e-4` for anything."""
    pairs = (word.partition("=")[::2] for word in words)
    given = {key.strip(): read_value(value, f"--config {key}") for key, value in pairs}
    return {
        key: str(value) if key in ("experiment", "results") and value is not None else value
        for key, value in given.items()
    }


def chosen_experiment(words: Iterable[str], files: list[Path], first_folder: Path) -> Experiment:
    """A --configfile is an experiment of its own name, so that it never writes over another's results."""
    given = _given(words)
    if (named := given.get("experiment")) and not Path(named).is_file() and (first_folder / named).is_file():
        given["experiment"] = str(first_folder / named)  # as typed before --directory took effect
    if not files:
        return Experiment.load(given)
    changes = {key: value for file in files for key, value in read_yaml(file).items()}
    is_whole = changes.keys() >= {"methods", "corpora"} or not changes.keys().isdisjoint(
        {"extends", "pilot_of"}
    )
    if is_whole and "experiment" not in changes | given:
        return Experiment.load(
            changes | given | {"experiment": str(files[-1])}
            if files[1:]
            else given | {"experiment": str(files[-1])}
        )
    try:
        return Experiment.load({"results": None} | changes | given, known_as=files[-1])
    except LatentSealError as error:
        raise LatentSealError(f"With the keys of {files[-1]}: {error}") from error


def clear_placeholders(plan: Plan) -> None:
    """Remove the empty outputs of failed jobs, and forget the failures of jobs that are no longer planned."""
    results = Path(plan.layout.results)
    for failure in failed_jobs(results):
        failure.remove_placeholders(results)
        if failure.name not in plan.stages.get(failure.stage, ()):
            failure_file(results, failure.stage, failure.name).unlink()


def drop_drawings(plan: Plan, studies_before: Collection[str], asked: Collection[str]) -> None:
    """Delete the tables and figures of what the config no longer names, and empty ones on users' data."""
    results, experiment = Path(plan.layout.results), plan.experiment
    dropped = set(studies_before) - experiment.config.studies.enabled().keys()
    files = {
        results / file
        for group in CATALOG
        if group.name not in plan.stages["exhibits"] or group.study in dropped
        for file in group.outputs()
    }
    if not plan.stages["edited"][""].optional:
        files |= {*map(Path, plan.outputs(("edited", "")))}
    if not experiment.concerns_paper:
        files |= {results / file for file in SCORECARD.outputs()}
        files |= {
            file for name in plan.stages["exhibits"] for file in empty_files(results, find_section(name))
        }
    for file in files - {*map(Path, asked)}:
        file.unlink(missing_ok=True)


def _own_kind(stage: str, name: str, job: Job) -> str:
    return repr(job.costs_like or (stage, name)) if STAGES[stage].cost_varies or job.attack_cards else ""
