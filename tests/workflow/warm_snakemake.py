"""`python -m snakemake`, in a fork of a server that has imported it. The first argument is that server."""

import os
import runpy
import sys

from latentseal.support.forks import VARIABLE, run_in_fork

FOR_JOBS = "LATENTSEAL_TEST_JOB_FORKS"
IMPORTED = ["snakemake.cli", "snakemake.persistence"]

if FOR_JOBS not in os.environ:
    os.environ[FOR_JOBS], os.environ[VARIABLE] = os.environ[VARIABLE], sys.argv.pop(1)
    if (status := run_in_fork(__spec__.name, "snakemake", IMPORTED)) is not None:
        sys.exit(status)
os.environ[VARIABLE] = os.environ.pop(FOR_JOBS)
runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
