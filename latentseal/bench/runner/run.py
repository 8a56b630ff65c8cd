"""One run of the workflow: what happens before its first job, and after its last.

Snakemake builds nothing that needs a failed job. So after a failure the run starts Snakemake again, on the
same targets, and the rules then leave out the optional inputs that are lost.
"""

import atexit
import gc
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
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
from latentseal.bench.results.records import FailedJob, failed_jobs, failure_file
from latentseal.bench.runner.attempt import Attempt
from latentseal.bench.runner.context import JobContext, JobKey
from latentseal.bench.runner.events import REFUSED, WATCHED, plainly, send, stop, tell
from latentseal.bench.runner.failures import failures_among, failures_that_count, refusals, sentence_on
from latentseal.bench.runner.invocation import Invocation, chosen_experiment
from latentseal.bench.runner.listing import pending_jobs, with_flags
from latentseal.bench.runner.progress import troubles
from latentseal.bench.runner.reruns import Reruns
from latentseal.bench.runner.slurm_states import recognise_ended_jobs
from latentseal.bench.runner.state import LATER_PASS, RunState, digest_of
from latentseal.bench.runner.survivors import lock_folder, slurm_name, wait_for_survivors
from latentseal.bench.runner.tidying import OUTDATED, remove_empty, set_aside_outdated
from latentseal.errors import LatentSealError
from latentseal.support.files import write_text
from latentseal.support.forks import start_server
from latentseal.support.machine import local_gpus

_NEARLY_FULL_BYTES = 2**21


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
        self._failures: list[FailedJob] = []
        self._has_begun = self._has_started = self._was_stopped = False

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
        self._end_jobs_on_request()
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
            is_done = self._go_on_without(refused) if refused else self._run_again() == 0
            sys.exit(self._close(is_done or self._go_on_without({})))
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
        os.environ.setdefault(
            "TQDM_MININTERVAL", "10"
        )  # Several jobs share the terminal, and each has a log.

    def _end_jobs_on_request(self) -> None:
        """On SIGTERM Snakemake would wait for its local jobs, which may never end."""
        import psutil  # A dry run does not need it.

        def stop_run(number: int, frame: Any) -> None:
            self._was_stopped = True
            for child in psutil.Process().children(recursive=True) if number == signal.SIGTERM else ():
                with suppress(psutil.Error):
                    child.terminate()
            if callable(before := handlers[number]):
                before(number, frame)

        with suppress(ValueError):  # Only the main thread may handle signals.
            handlers: dict[int, Any] = {
                each: signal.signal(each, stop_run) for each in (signal.SIGINT, signal.SIGTERM)
            }

    def _run_again(self) -> int:
        command = with_flags(self.invocation.words or [], ["--nolock"])
        environment = os.environ | {LATER_PASS: str(self._results.absolute())}
        return subprocess.run(command, cwd=self.state.first_folder, env=environment).returncode

    def _go_on_without(self, refused: Mapping[JobKey, str]) -> bool:
        """Return whether all that does not need a failed job has been made."""
        while not self._was_stopped and self.invocation.words is not None:
            if shutil.disk_usage(self._results).free < _NEARLY_FULL_BYTES:
                tell(f"Error: The disk that holds {self._results} is full. Make room, and the run resumes.")
                return False
            variables = {LATER_PASS: str(self._results.absolute())}
            try:
                pending = pending_jobs(self.invocation.words, self.state.first_folder, variables)
            except LatentSealError:  # The last pass has said why.
                return False
            failures = failures_among(pending, refused)
            self._give_up_on(failures, refused)
            if not failures or self._must_stop([job for job in pending if job.key in failures], failures):
                return False
            if self._run_again() == 0:
                return True
        return False

    def _give_up_on(self, failures: Mapping[JobKey, FailedJob], refused: Mapping[JobKey, str]) -> None:
        for key, failure in failures.items():
            failure.save(self._results)
            self._failures.append(failure)
            self.state.given_up["/".join(key)] = self._explained(failure)
            self.state.lost += failure.outputs
            if key in refused:
                write_text(self._results / failure.log, f"Error: {refused[key]}\n")
        self.state.save(self._results)

    def _explained(self, failure: FailedJob) -> str:
        return f"{sentence_on(failure)} Its log: {self._results / failure.log}"

    def _must_stop(self, jobs: list[JobContext], failures: Mapping[JobKey, FailedJob]) -> bool:
        for job in jobs:
            if job.job.is_essential or job.read_attempt().get("is_fatal"):
                start = "No method is left to report on. " if job.rule == "provenance" else ""
                tell(f"Error: {start}{self._explained(failures[job.key])}")
                return True
        return False

    @plainly
    def finish(self, succeeded: bool) -> None:
        if self._is_later_pass:
            return
        if self.invocation.is_touch:
            for context in self.contexts.values():
                Attempt(context).accept()
            return
        try:
            status = self._close(succeeded or self._go_on_without({}))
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
        # After all of a run, `latentseal bench` sums it up itself, below its table.
        if not (is_done and "all" in self._targets and WATCHED in os.environ):
            for line in troubles(self._results, rows):
                tell(line)
        if not is_done:
            return 1
        print(f"Results: {self._results}")
        send("finished")
        failed = failures_that_count(self.experiment, self._failures)
        if failed and self.experiment.config.strict:
            tell(f"Error: {len(failed):,} jobs failed or lacked an input. `strict: false` would accept that.")
            return 1
        return 0

    def _tidy(self, asked: list[str]) -> None:
        for failure in failed_jobs(self._results):  # Those of other targets' jobs still stand.
            self.state.lost += failure.outputs
        self.state.given_up.clear()  # The graph of other targets may hold such a job.
        self.state.save(self._results)
        if count := set_aside_outdated(
            self.experiment, self.invocation.snakefile, self.reruns.jobs, self.state.lost
        ):
            tell(f"Note: {count:,} drawn files no longer hold, and are now in {self._results / OUTDATED}.")
        for name in self._targets.keys() & ITEMS.keys():
            file, section = self._results / self._targets[name][0], section_of(ITEMS[name].file)
            if section and file in empty_files(file.parents[1], section):
                tell(f"Warning: This run has nothing to show there. {ITEMS[name].why_not}")
        remove_empty(self.experiment, asked)
        # A finished folder may be sent on, so it keeps no path of this machine.
        RunState(experiment=self.state.experiment).save(self._results)
