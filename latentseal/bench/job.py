"""Run one job: a function and its arguments. The command line is the results folder and the job as JSON."""

import json
import logging
import os
import pkgutil
import sys
from pathlib import Path

from pydantic import validate_call

from latentseal.bench.stages.prepare import locate_fetched
from latentseal.bench.storage.layout import Layout
from latentseal.cards.references import map_references
from latentseal.errors import LatentSealError


def _limit_threads() -> None:
    """Snakemake limits OpenMP and BLAS to the job's threads; pass the limit on to the other pools."""
    if threads := os.environ.get("OMP_NUM_THREADS"):
        for variable in ("OPENCV_FOR_THREADS_NUM", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"):
            os.environ[variable] = threads


def run(layout: Layout, job: dict) -> None:
    def resolve(kind: str, name: str) -> str:
        path = Path(layout.referenced(kind, name)).absolute()
        return str(locate_fetched(name, path) if kind == "asset" else path)

    function = validate_call(pkgutil.resolve_name(job["function"]))
    function(**map_references(job["arguments"], resolve))


if __name__ == "__main__":
    _limit_threads()
    os.environ.setdefault("TQDM_MININTERVAL", "10")  # several jobs share the terminal, and each has a log
    warnings = logging.StreamHandler()
    warnings.setFormatter(logging.Formatter("Warning: %(message)s"))  # the console passes such lines on
    logging.getLogger("latentseal").addHandler(warnings)
    try:
        run(Layout(sys.argv[1]), json.loads(sys.argv[2]))
    except LatentSealError as error:
        sys.exit(f"Error: {error}")
