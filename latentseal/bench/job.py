"""Run one job: a function and its arguments. The command line is the results folder and the job as JSON."""

import json
import logging
import os
import pkgutil
import sys
from pathlib import Path

from latentseal.bench.storage.layout import Layout
from latentseal.cards.references import map_references
from latentseal.errors import LatentSealError
from latentseal.support.forks import run_in_fork


def _limit_threads() -> None:
    """Snakemake limits OpenMP and BLAS to the job's threads; pass the limit on to the other pools."""
    if threads := os.environ.get("OMP_NUM_THREADS"):
        for variable in ("OPENCV_FOR_THREADS_NUM", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"):
            os.environ[variable] = threads


def run(layout: Layout, job: dict) -> None:
    # Here, since a process that hands its job to a fork needs neither.
    from pydantic import validate_call

    from latentseal.bench.stages.prepare import locate_fetched

    def resolve(kind: str, name: str) -> str:
        path = Path(layout.referenced(kind, name)).absolute()
        return str(locate_fetched(name, path) if kind == "asset" else path)

    function = validate_call(pkgutil.resolve_name(job["function"]))
    function(**map_references(job["arguments"], resolve))


def main(results: str, job: dict) -> None:
    _limit_threads()
    # The slowest import of all, which the jobs that score would otherwise each start at once.
    libraries = ["sentence_transformers"] if job["arguments"].get("sbert") else []
    if (status := run_in_fork("latentseal.bench.job", job["function"], libraries)) is not None:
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
