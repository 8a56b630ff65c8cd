"""The installed plugin's own status check, with mocks for SLURM's commands."""

import asyncio
import contextlib
import importlib
import os
from types import SimpleNamespace
from unittest import mock

import pytest

from latentseal.bench.runner.slurm_states import recognise_ended_jobs

FORGOTTEN = "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1"


@pytest.fixture
def check(tmp_path, monkeypatch):
    """What the plugin makes of job 7, given sacct's state and squeue's script: waits, fails or succeeds."""

    def command(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    command("scontrol", "exit 1")  # which the plugin calls as it is imported
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    command("sacct", "")
    plugin = importlib.import_module("snakemake_executor_plugin_slurm")
    monkeypatch.setattr(plugin, "query_job_status", plugin.job_status_query.query_job_status)

    async def outcome(state, squeue):
        command("sacct", f"case $1 in -X) echo '7|{state}';; esac")
        command("squeue", squeue)
        executor = mock.MagicMock(status_rate_limiter=contextlib.nullcontext(), run_uuid="run")
        executor.configure_mock(
            _status_query_min_seconds=0, _status_query_max_seconds=0, _status_query_calls=0
        )
        executor.next_seconds_between_status_checks = 1
        executor.workflow.executor_settings.status_attempts = 1
        executor.get_status_command.return_value = "sacct"
        job = SimpleNamespace(external_jobid="7", aux={})
        if [each async for each in plugin.Executor.check_active_jobs(executor, [job])]:
            return "waits"
        return "fails" if executor.report_job_error.called else "succeeds"

    return lambda state, squeue="exit 1": asyncio.run(outcome(state, squeue))


@pytest.mark.parametrize(
    ("state", "squeue", "before", "after"),
    [
        ("PREEMPTED", "echo PREEMPTED", "waits", "fails"),
        ("PREEMPTED", FORGOTTEN, "waits", "fails"),
        ("CANCELLED by 0", "exit 1", "waits", "fails"),
        ("PREEMPTED", "echo PENDING", "waits", "waits"),
        ("PREEMPTED", "echo COMPLETING", "waits", "waits"),
        ("PREEMPTED", "echo 'Unable to contact slurm controller' >&2; exit 1", "waits", "waits"),
        ("RUNNING", FORGOTTEN, "waits", "waits"),
        ("COMPLETED", FORGOTTEN, "succeeds", "succeeds"),
    ],
)
def test_only_a_job_that_will_never_run_again_fails(check, state, squeue, before, after):
    assert check(state, squeue) == before
    recognise_ended_jobs()
    assert check(state, squeue) == after
