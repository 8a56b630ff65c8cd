"""Tell the process that started Snakemake which jobs start and end, as lines of JSON on a pipe."""

import json
import logging
import os
from collections.abc import Iterable
from typing import Any

PIPE_VARIABLE = "LATENTSEAL_EVENTS"


class EventWriter(logging.Handler):
    """Listens to Snakemake's logger, whose records carry an `event`."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        os.set_inheritable(descriptor, False)
        self._pipe = os.fdopen(descriptor, "w", buffering=1)

    def send(self, event: str, **fields: Any) -> None:
        self._pipe.write(json.dumps({"event": event, **fields}) + "\n")

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if (event := str(fields.get("event"))) in ("job_info", "job_finished", "job_error"):
            self.send(event, job=fields.get("jobid", fields.get("job_id")))


def report_events(dag: Any, stages: Iterable[Any]) -> None:
    """If someone listens, send the jobs to be run, and from then on their events."""
    # Taken out of the environment, since the pipe is not open in the jobs.
    if not (descriptor := os.environ.pop(PIPE_VARIABLE, None)):
        return
    by_rule = {stage.rule(gpu): stage for stage in stages for gpu in (False, True)}
    jobs = [
        {"number": dag.jobid(job), "stage": stage.name, "cost": stage.cost, "log": str(job.log[0])}
        for job in dag.needrun_jobs()
        if (stage := by_rule.get(job.rule.name))
    ]
    writer = EventWriter(int(descriptor))
    writer.send("planned", jobs=jobs)
    logging.getLogger("snakemake.logging").addHandler(writer)
