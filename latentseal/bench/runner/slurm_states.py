"""The one workaround for Snakemake's SLURM plugin, which waits for ever on a job that SLURM has ended.

It takes every PREEMPTED job for one that will be requeued, and does not know the state "CANCELLED by UID".
tests/latentseal/bench/runner/test_slurm_states.py fails once the plugin is mended, and this file can then go.
"""

import subprocess
import sys
from typing import Any

_PATIENCE_SECONDS = 60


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
