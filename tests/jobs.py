"""An experiment's jobs as Snakemake lists them under the SLURM profile."""

from functools import cache

from latentseal.bench.cluster.jobs import all_jobs


@cache
def jobs_of(experiment, target="all"):
    """By rule and name."""
    return {listed.key: listed for listed in all_jobs({"experiment": experiment}, target)}
