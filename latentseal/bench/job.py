"""Run one job: a function and its arguments. The command line is the results folder and the job as JSON."""

import json
import logging
import os
import sys
from pathlib import Path

from latentseal.bench.results.layout import Layout
from latentseal.bench.runner.context import RUN_VARIABLE, context_folder, read_context
from latentseal.errors import LatentSealError
from latentseal.support.forks import run_in_fork


def _limit_threads() -> None:
    """Snakemake limits OpenMP and BLAS to the job's threads. Share them among processes and pools."""
    if (threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        share = max(1, int(threads) // int(os.environ.get("LOCAL_WORLD_SIZE", "1")))
        for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
            os.environ[f"{pool}_NUM_THREADS"] = str(share)
        os.environ["OPENCV_FOR_THREADS_NUM"] = str(share)


def run(layout: Layout, job: dict) -> None:
    # Here, since a process that hands its job to a fork needs none of it.
    from latentseal.bench.results.references import resolved
    from latentseal.bench.runner.attempt import Attempt, call

    if context := read_context(context_folder(Path(layout.results), job)):
        Attempt(layout, job, context).run()
    elif RUN_VARIABLE in os.environ:
        raise LatentSealError(
            f"This job has no context in {layout.results}. Does every node share that folder?"
        )
    else:  # started by hand
        call(job["function"], resolved(layout, job["arguments"]))


def main(results: str, job: dict) -> None:
    _limit_threads()
    os.environ["LATENTSEAL_JOB"] = job["function"]
    os.environ.setdefault(
        "PYDANTIC_DISABLE_PLUGINS", "__all__"
    )  # Looking for them reads every installed package.
    context = read_context(context_folder(Path(results), job))
    if not context or context.processes == 1:  # torchrun must be able to stop its own processes
        status = run_in_fork("latentseal.bench.job", job["function"], context.libraries if context else ())
        if status is not None:
            sys.exit(status)
    warnings = logging.StreamHandler()
    warnings.setFormatter(logging.Formatter("Warning: %(message)s"))  # the console passes such lines on
    logging.getLogger("latentseal").addHandler(warnings)
    try:
        run(Layout(results), job)
    except LatentSealError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
