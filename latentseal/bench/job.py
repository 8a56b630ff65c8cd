"""A job is a function and its arguments, sent as JSON: `python -m latentseal.bench.job RESULTS JSON`."""

import json
import os
import pkgutil
import sys
from pathlib import Path

from pydantic import validate_call

from latentseal.bench.layout import Layout
from latentseal.bench.stages.prepare import locate_fetched
from latentseal.errors import LatentSealError
from latentseal.references import map_references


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
    try:
        run(Layout(sys.argv[1]), json.loads(sys.argv[2]))
    except LatentSealError as error:
        sys.exit(f"Error: {error}")
