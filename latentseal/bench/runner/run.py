"""One run of the workflow: what happens before its first job, and after its last."""

import atexit
import gc
import os
import subprocess
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from latentseal.bench.catalog import section_of
from latentseal.bench.drawing.section import empty_files
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.plan.entrant import marks_of
from latentseal.bench.plan.preparation import refuse_training_on_tests
from latentseal.bench.plan.resources import Site
from latentseal.bench.plan.targets import files_of
from latentseal.bench.results.layout import MAIN
from latentseal.bench.results.ownership import check_owner, claim
from latentseal.bench.results.records import failed_jobs, failure_file, read_record
from latentseal.bench.runner.attempt import Attempt
from latentseal.bench.runner.context import JobContext, JobKey
from latentseal.bench.runner.events import REFUSED, WATCHED, plainly, send, stop, tell
from latentseal.bench.runner.failures import failures_that_count, refusals
from latentseal.bench.runner.invocation import Invocation, chosen_experiment
from latentseal.bench.runner.passes import Passes
from latentseal.bench.runner.progress import troubles
from latentseal.bench.runner.reruns import Reruns
from latentseal.bench.runner.slurm_states import recognise_ended_jobs
from latentseal.bench.runner.state import RunState, digest_of
from latentseal.bench.runner.survivors import lock_folder, slurm_name, wait_for_survivors
from latentseal.bench.runner.tidying import OUTDATED, remove_empty, set_aside_outdated
from latentseal.errors import LatentSealError
from latentseal.support.forks import start_server
from latentseal.support.machine import local_gpus


class Run:
    """`workflow` is the Snakefile's."""

    @plainly
    def __init__(self, workflow: Any) -> None:
        atexit.register(gc.freeze)  # Freeing the libraries' objects one by one is a fifth of a short run.
        sys.path.append(str(Path.cwd()))  # A recipe may lie here, where its job will find it.
        # Jobs must find this environment's Python even if it was never activated.
        os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        self.invocation = invocation = Invocation(workflow)
        self.site = Site.among(invocation.default_resources)
        shared = RunState.of_first_pass()
        self._is_later_pass = shared is not None
        state = shared or RunState(invocation.config_words, invocation.config_files, invocation.first_folder)
        files = [*map(Path, state.config_files)]
        self.experiment = chosen_experiment(state.config_words, files, Path(state.first_folder))
        refuse_training_on_tests(self.experiment)
        self._results = Path(self.experiment.results)
        self._config = self.experiment.config.model_dump(mode="json", exclude_unset=True, exclude={"results"})
        if invocation.is_main and not shared:
            check_owner(self._results, self.experiment.file or Path(), self._config)
            state.experiment = digest_of(self.experiment)
        else:
            state = self._joined()
        self.state = state
        self.reruns = Reruns(self.experiment, state, self._is_later_pass)
        self.contexts: dict[JobKey, JobContext] = {}
        """Of the jobs whose commands Snakemake has asked for."""
        self._targets: dict[str, list[str]] = {}
        self._passes = Passes(invocation, state, self._results)
        self._has_begun = self._has_started = False

    def _joined(self) -> RunState:
        if not (state := RunState.read(self._results)):
            raise LatentSealError(
                f"No run has started in {self._results}. Does every node share that folder?"
            )
        if state.experiment != digest_of(self.experiment):
            raise LatentSealError("The config or a card has changed during the run. Start the run again.")
        return state

    def begin(self) -> None:
        """Called as Snakemake starts on its graph, since only then are its flags known."""
        if self._has_begun or self._is_later_pass or not self.invocation.is_main:
            return
        self._has_begun = True
        for name in self.invocation.unknown_rules:
            stop(f"Resources or threads are set for '{name}', which is no rule. --list-rules names them all.")
        self.state.forced = ["*"] if self.invocation.forces_all else self.invocation.forced
        self.state.ignores_code = self.invocation.ignores_code
        atexit.register(self._end_without_jobs)

    def _end_without_jobs(self) -> None:
        """Snakemake calls no handler after a dry run, or if there is nothing to do."""
        if not self._has_started:
            self._tell_notes()
            self.reruns.remember_digests()

    def target(self, name: str, files: list[str] | None = None) -> Callable[[Any], list[str]]:
        """Return the input function of a rule that is only a name. By default its `files` are the name's."""

        @plainly
        def inputs(_: Any) -> list[str]:
            wanted = files_of(self.experiment, name) if files is None else files
            self._targets[name] = wanted
            if name == "all" and self.invocation.executes:
                send("all", results=str(self._results.absolute()))
            return [f"{self.experiment.results}/{file}" for file in wanted]

        return lambda wildcards: inputs(wildcards)

    def _tell_notes(self) -> None:
        for name in self._targets.keys() & ITEMS.keys():
            first, *others = (self._results / file for file in self._targets[name])
            suffixes = " and ".join(file.suffix for file in others)
            tell(f"Note: {ITEMS[name].number} is {first}, also as {suffixes}.")
        for note in self.reruns.notes():
            tell(note)

    @plainly
    def start(self, log: str | list[str] | None) -> None:
        """Before the first job: take the folder, and stop if anything is missing."""
        self._has_started = True
        recognise_ended_jobs()
        self._passes.end_jobs_on_request()
        if self._is_later_pass:
            self.state.slurm_name = slurm_name(log)
            self.state.save(self._results)
            send("started", results=str(self._results.absolute()))
            return
        self._tell_notes()
        due = {key: self.reruns.jobs[key] for key in self.reruns.causes}
        refused = {} if self.invocation.is_touch else refusals(self.experiment, due)
        self._lock = lock_folder(self._results)
        last = RunState.read(self._results)
        has_waited = wait_for_survivors(self._results, last)
        self.reruns.save()
        if self.invocation.is_touch:
            return
        self._prepare(last, slurm_name(log), wants_gpus=any(job.gpus for job in due.values()))
        for cause in dict.fromkeys(refused.values()):
            tell(f"Warning: {cause.rstrip('.')}. The run goes on without what needs it.")
        # The graph that Snakemake has built no longer holds.
        if (refused or has_waited) and self.invocation.words is not None:
            is_done = self._passes.go_on_without(refused) if refused else self._passes.run_again() == 0
            sys.exit(self._close(is_done or self._passes.go_on_without({})))
        send("started", results=str(self._results.absolute()))

    def _prepare(self, last: RunState | None, slurm: str, wants_gpus: bool) -> None:
        experiment = self.experiment
        for name in experiment.config.corpora.keys() - experiment.corpora.keys():
            tell(f"Warning: The optional corpus '{name}' is not here, and is left out.")
        for line in experiment.left_out.values():
            tell(f"Warning: {line}")
        if self.invocation.runs_here:
            # In a process of its own, since torch would keep the GPU's memory.
            check = [sys.executable, "-m", "latentseal.bench.runner.gpus"]
            if wants_gpus and local_gpus() and subprocess.run(check).returncode:
                os._exit(REFUSED)
            start_server()
        claim(self._results, experiment.name, experiment.file or Path(), self._config, marks_of(experiment))
        is_afresh = "all" in self._targets or not last or last.experiment != self.state.experiment
        for failure in failed_jobs(self._results):
            if is_afresh or (failure.stage, failure.name) in self.reruns.jobs:
                failure_file(self._results, failure.stage, failure.name).unlink()
        self.state.slurm_name, self.state.folder = slurm, str(self._results.resolve())
        self.state.save(self._results)
        # Several jobs share the terminal, and each has a log.
        os.environ.setdefault("TQDM_MININTERVAL", "10")

    @plainly
    def finish(self, succeeded: bool) -> None:
        if self._is_later_pass:
            return
        if self.invocation.is_touch:
            for context in self.contexts.values():
                Attempt(context).accept()
            return
        try:
            status = self._close(succeeded or self._passes.go_on_without({}))
        except OSError as error:  # such as a full quota
            stop(f"{self._results} cannot be written ({error.strerror}). Make room, and the run resumes.")
        if status or not succeeded:
            sys.exit(status)

    def _close(self, is_done: bool) -> int:
        """Sum the run up, and return its status."""
        asked = [file for name, files in self._targets.items() if name != "all" for file in files]
        is_main = asked and "all" not in self._targets and all(file.startswith(f"{MAIN}/") for file in asked)
        rows = self._results / MAIN if is_main else self._results
        if is_done:
            self._tidy(asked)
        elif self._has_new_rows():
            with suppress(OSError, LatentSealError):  # Why the run has stopped matters more.
                self._set_aside(current=())
        # After all of a run, `latentseal bench` sums it up itself, below its table.
        if not (is_done and "all" in self._targets and WATCHED in os.environ):
            for line in troubles(self._results, rows):
                tell(line)
        if not is_done:
            return 1
        print(f"Results: {self._results}")
        send("finished")
        failed = failures_that_count(self.experiment, self._passes.failures)
        if failed and self.experiment.config.strict:
            tell(f"Error: {len(failed):,} jobs failed or lacked an input. `strict: false` would accept that.")
            return 1
        return 0

    def _has_new_rows(self) -> bool:
        """Until a run has gathered any, the last one's tables stand with the last one's rows."""
        records = (
            read_record(self._results, *key) for key, job in self.reruns.jobs.items() if job.reads_records
        )
        return any(record and record.ticket == self.state.id for record in records)

    def _set_aside(self, current: Collection[JobKey]) -> None:
        for failure in failed_jobs(self._results):  # Those of other targets' jobs still stand.
            self.state.lost += failure.outputs
        self.state.given_up.clear()  # The graph of other targets may hold such a job.
        self.state.save(self._results)
        count = set_aside_outdated(self.experiment, self.invocation.snakefile, current, self.state.lost)
        if count:
            tell(f"Note: {count:,} drawn files no longer hold, and are now in {self._results / OUTDATED}.")

    def _tidy(self, asked: list[str]) -> None:
        self._set_aside(self.reruns.jobs)
        for name in self._targets.keys() & ITEMS.keys():
            file, section = self._results / self._targets[name][0], section_of(ITEMS[name].file)
            if section and file in empty_files(file.parents[1], section):
                tell(f"Warning: This run has nothing to show there. {ITEMS[name].why_not}")
        remove_empty(self.experiment, asked)
        # A finished folder may be sent on, so it keeps no path of this machine.
        RunState(experiment=self.state.experiment).save(self._results)
