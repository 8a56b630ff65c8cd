"""Finish a run without the jobs that have failed.

Snakemake builds nothing that needs a failed job. So it is started again, on the same targets, and the rules
then leave out the optional inputs that are lost.
"""

import os
import shutil
import signal
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from latentseal.bench.results.records import FailedJob
from latentseal.bench.runner.context import JobContext, JobKey
from latentseal.bench.runner.events import tell
from latentseal.bench.runner.failures import failures_among, sentence_on
from latentseal.bench.runner.invocation import Invocation
from latentseal.bench.runner.listing import pending_jobs, with_flags
from latentseal.bench.runner.state import LATER_PASS, RunState
from latentseal.errors import LatentSealError
from latentseal.support.files import write_text

_NEARLY_FULL_BYTES = 2**21


class Passes:
    def __init__(self, invocation: Invocation, state: RunState, results: Path) -> None:
        self._invocation, self._state, self._results = invocation, state, results
        self._was_stopped = False
        self.failures: list[FailedJob] = []

    def end_jobs_on_request(self) -> None:
        """On SIGTERM Snakemake would wait for its local jobs, which may never end."""

        def stop_run(number: int, frame: Any) -> None:
            self._was_stopped = True
            if number == signal.SIGTERM:  # Ctrl-C reaches the jobs by itself.
                for child in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        child.terminate()
            if callable(before := handlers[number]):
                before(number, frame)

        with suppress(ValueError):  # Only the main thread may handle signals.
            handlers: dict[int, Any] = {
                each: signal.signal(each, stop_run) for each in (signal.SIGINT, signal.SIGTERM)
            }

    def run_again(self) -> int:
        command = with_flags(self._invocation.words or [], ["--nolock"])
        environment = os.environ | {LATER_PASS: str(self._results.absolute())}
        return subprocess.run(command, cwd=self._state.first_folder, env=environment).returncode

    def go_on_without(self, refused: Mapping[JobKey, str]) -> bool:
        """Return whether all that does not need a failed job has been made."""
        while not self._was_stopped and self._invocation.words is not None:
            if shutil.disk_usage(self._results).free < _NEARLY_FULL_BYTES:
                tell(f"Error: The disk that holds {self._results} is full. Make room, and the run resumes.")
                return False
            variables = {LATER_PASS: str(self._results.absolute())}
            try:
                pending = pending_jobs(self._invocation.words, self._state.first_folder, variables)
            except LatentSealError:  # The last pass has said why.
                return False
            failures = failures_among(pending, refused)
            self._give_up_on(failures, refused)
            if not failures or self._must_stop([job for job in pending if job.key in failures], failures):
                return False
            if self.run_again() == 0:
                return True
        return False

    def _give_up_on(self, failures: Mapping[JobKey, FailedJob], refused: Mapping[JobKey, str]) -> None:
        for key, failure in failures.items():
            failure.save(self._results)
            self.failures.append(failure)
            self._state.given_up["/".join(key)] = self._explained(failure)
            self._state.lost += failure.outputs
            if key in refused:
                write_text(self._results / failure.log, f"Error: {refused[key]}\n")
        self._state.save(self._results)

    def _explained(self, failure: FailedJob) -> str:
        return f"{sentence_on(failure)} Its log: {self._results / failure.log}"

    def _must_stop(self, jobs: list[JobContext], failures: Mapping[JobKey, FailedJob]) -> bool:
        for job in jobs:
            if job.job.is_essential or job.read_attempt().get("is_fatal"):
                start = "No method is left to report on. " if job.rule == "provenance" else ""
                tell(f"Error: {start}{self._explained(failures[job.key])}")
                return True
        return False
