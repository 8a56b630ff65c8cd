"""All use of Snakemake's internals. pyproject.toml pins the versions that this is tested with.

Snakemake still builds the graph, schedules and submits. Three of its habits are replaced:

- It finds what is out of date by file times and by text. Here the job records decide, by content.
- It deletes a job's outputs before the job starts. Here a job replaces them, once the new ones are whole.
- It submits every job after one that ran, and none after one that failed. Here each is judged in its turn.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from latentseal.errors import LatentSealError

_PATIENCE_SECONDS = 60


class Verdict(Enum):
    START = "start the job, or try it again"
    DONE = "go on as if it had succeeded"
    STOP = "it has failed for good"


class Node(NamedTuple):
    """A job in Snakemake's graph."""

    output: str
    """The first."""
    inputs: list[str]
    is_forced: bool
    """By the user."""


class Turn(NamedTuple):
    """A job that Snakemake is about to start, or that has just failed."""

    number: int
    output: str
    wanted: set[str]
    """The outputs that this run needs."""
    log: str
    gpus: int
    is_submitted: bool
    is_target: bool
    is_last_attempt: bool


class Snakemake:
    """`workflow` is the Snakefile's."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_main: bool = workflow.is_main_process
        """False in the Snakemake that a cluster's node starts for one job."""
        self.config_files: list[Path] = [*workflow.config_settings.configfiles]
        self.config_words: list[str] = [*(workflow.config_settings.config_args or ())]
        """The words after --config, as they were typed."""
        self.first_folder = Path(workflow.workdir_init)
        self._passed_over: set[Any] = set()
        _keep_outputs()
        if self.is_main:
            recognise_ended_jobs()

    @property
    def is_dry_run(self) -> bool:
        return self._workflow.dryrun

    @property
    def is_touch(self) -> bool:
        return self._workflow.touch

    @property
    def executes(self) -> bool:
        """False for a dry run, and for a listing such as --summary."""
        return self._workflow.executor_plugin is not None and not self.is_dry_run

    @property
    def runs_here(self) -> bool:
        """Whether this process runs the jobs on its own machine. A dry run goes by the profile's `jobs`."""
        is_cluster = self.is_dry_run and self._workflow.resource_settings.nodes is not None
        return self.is_main and self._workflow.local_exec and not is_cluster

    @property
    def cores(self) -> int:
        return self._workflow.cores

    @property
    def latency_wait(self) -> float:
        return self._workflow.execution_settings.latency_wait

    @property
    def triggers(self) -> set[str]:
        return {trigger.name.lower() for trigger in self._workflow.rerun_triggers}

    @property
    def default_resources(self) -> dict[str, str]:
        given = self._workflow.resource_settings._parsed_default_resources.args
        return {name: value.strip("'\"") for name, _, value in (word.partition("=") for word in given)}

    def limit(self, resource: str, most: int) -> None:
        self._workflow.register_resource("_cores" if resource == "cores" else resource, most)

    def has_limit(self, resource: str) -> bool:
        return resource in self._workflow.global_resources

    def keep_going(self) -> None:
        self._workflow.scheduler.keepgoing = True

    def asks_for(self, rule: str) -> bool:
        return any(job.rule.name == rule for job in self._workflow.dag.targetjobs)

    def asked_files(self) -> set[str]:
        """Named as targets themselves, or through a target such as tables/roc."""
        dag = self._workflow.dag
        return {
            *map(str, dag.targetfiles),
            *(str(file) for job in dag.targetjobs if not job.output for file in job.input),
        }

    def plan_with(
        self, take_folder: Callable[[], bool], outdated: Callable[[list[Node]], Iterable[str]]
    ) -> None:
        """`take_folder` says whether it has locked the results. `outdated` gives the outputs to make."""
        workflow, build = self._workflow, self._workflow._build_dag

        def build_dag() -> None:
            dag, decide, check = (
                workflow.dag,
                workflow.dag.update_needrun,
                workflow.dag.check_and_touch_output,
            )

            async def update_needrun(**options: Any) -> None:
                dag.forcefiles.update(outdated([_node(dag, job) for job in dag.jobs if job.output]))
                triggers, workflow.dag_settings.rerun_triggers = workflow.rerun_triggers, frozenset()
                await decide(**options)
                workflow.dag_settings.rerun_triggers = triggers

            async def check_output(job: Any, **options: Any) -> None:
                """Without comparing times, which stops a run whose file server keeps another time."""
                if job not in self._passed_over:
                    await check(job, **options | {"no_touch": True, "check_output_mtime": False})

            dag.check_and_touch_output = check_output
            if self.is_main:
                dag.update_needrun, dag.check_incomplete = update_needrun, _nothing
                workflow.persistence.has_metadata = lambda job: True
                workflow.persistence.has_outdated_metadata = lambda job: False
                # Snakemake's own lock outlives a killed run.
                if not self.executes or take_folder():
                    workflow.persistence.lock = nullcontext
            build()

        workflow._build_dag = build_dag

    def due(self) -> list[Turn]:
        return [self._turn(job) for job in self._workflow.dag.needrun_jobs() if job.output]

    def dispatch_with(
        self,
        before: Callable[[Turn], Verdict],
        after_failure: Callable[[Turn], Verdict],
        on_stop: Callable[[Turn], None],
    ) -> None:
        scheduler = self._workflow.scheduler
        run, fail = scheduler.run, scheduler.error_callback

        def give_up(job: Any) -> None:
            job.attempt = job.restart_times + 1
            fail(job)

        def run_jobs(jobs: list[Any], executor: Any = None) -> None:
            started = []
            for job in sorted(jobs, key=lambda job: -job.priority):
                verdict = before(self._turn(job)) if job.output else Verdict.START
                if verdict is Verdict.START:
                    started.append(job)
                elif verdict is Verdict.DONE:
                    self._passed_over.add(job)
                    scheduler.finish_callback(job)
                else:
                    on_stop(self._turn(job))
                    give_up(job)
            if started:
                run(started, executor)

        def on_error(job: Any) -> None:
            actions = {Verdict.START: fail, Verdict.DONE: scheduler.finish_callback, Verdict.STOP: give_up}
            actions[after_failure(self._turn(job)) if job.output else Verdict.START](job)

        scheduler.run, scheduler.error_callback = run_jobs, on_error

    def on_submission(self, note: Callable[[str, str], None]) -> str | None:
        """`note` gets each job's id and output. Returns the name of this run's SLURM jobs, if it has any."""
        executor = self._workflow.scheduler._executor
        if not (name := getattr(executor, "run_uuid", None)):
            return None
        report = executor.report_job_submission

        def report_submission(submitted: Any, *more: Any, **options: Any) -> None:
            note(submitted.external_jobid, str(submitted.job.output[0]))
            report(submitted, *more, **options)

        executor.report_job_submission = report_submission
        return name

    def listen(self, hear: Callable[[str, int], None]) -> None:
        """`hear` gets `job_info`, `job_finished` or `job_error`, with the job's number.

        A logger plugin would hear the same, but Snakemake finds one only as a package of its own, named
        snakemake-logger-plugin-NAME, and only when `--logger` names it.
        """

        class Listener(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                fields = vars(record)
                if (event := str(fields.get("event"))) in ("job_info", "job_finished", "job_error"):
                    hear(event, fields.get("jobid", fields.get("job_id", -1)))

        logging.getLogger("snakemake.logging").addHandler(Listener())

    def _turn(self, job: Any) -> Turn:
        dag, outputs = self._workflow.dag, [*map(str, job.output)]
        readers = dag.depending[job]
        is_target = job in dag.targetjobs or not any(
            other.output or other.rule.name == "all" for other in readers
        )
        wanted = {str(file) for files in readers.values() for file in files}
        return Turn(
            number=dag.jobid(job),
            output=outputs[0],
            wanted=set(outputs) if job in dag.targetjobs else wanted,
            log=str(job.log[0]),
            gpus=job.resources.get("gpu", 0),
            is_submitted=not (self._workflow.local_exec or job.is_local),
            is_target=is_target,
            is_last_attempt=job.attempt > job.restart_times,
        )


def _node(dag: Any, job: Any) -> Node:
    is_forced = job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)
    return Node(str(job.output[0]), [*map(str, job.input)], is_forced)


async def _nothing(*_: Any, **__: Any) -> None:
    return None


def _keep_outputs() -> None:
    import snakemake
    from snakemake.jobs import Job

    if not all(hasattr(Job, name) for name in ("remove_existing_output", "cleanup", "output_mintime")):
        raise LatentSealError(
            f"This workflow is not made for Snakemake {snakemake.__version__}; see pyproject.toml."
        )

    async def remove_log(job: Any) -> None:
        for log in job.log:
            if os.path.lexists(log):
                Path(log).unlink()

    Job.remove_existing_output, Job.cleanup, Job.output_mintime = remove_log, _nothing, property(_nothing)


def recognise_ended_jobs() -> None:
    """Does nothing unless the plugin is loaded."""
    plugin: Any = sys.modules.get("snakemake_executor_plugin_slurm")
    if not (ask := getattr(plugin, "query_job_status", None)):
        return
    lost: set[str] = set()

    async def query_job_status(command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
        states, seconds = await ask(command, logger)
        if not states:
            return states, seconds
        for job in [job for job, state in states.items() if state == "PREEMPTED" and job not in lost]:
            if _has_left_the_queue(job):
                logger.warning(f"SLURM pre-empted job {job} and will not requeue it, so it counts as failed.")
                lost.add(job)
        known = {job: "FAILED" if job in lost else state.partition(" ")[0] for job, state in states.items()}
        return known, seconds

    plugin.query_job_status = query_job_status


def _has_left_the_queue(job: str) -> bool:
    """Only the controller can tell: sacct shows a requeued job as PREEMPTED until it may start again."""
    command = ["squeue", "--noheader", "--states=all", "--format=%T", f"--jobs={job}"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return False
    if answer.returncode:
        return "Invalid job id" in answer.stderr  # It forgets a job some minutes after the end.
    return answer.stdout.strip() in ("", "PREEMPTED")
