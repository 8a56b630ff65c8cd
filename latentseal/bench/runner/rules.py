"""What the rules in workflow/rules/ take from the plan: their jobs' names, inputs, arguments and needs."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

from latentseal.bench.drawing.section import figure_files, table_files
from latentseal.bench.plan import Plan
from latentseal.bench.plan.jobs import ALL_THREADS, Job, JobKey
from latentseal.bench.plan.resources import Site, megabytes_of, priorities
from latentseal.bench.results.layout import REFERENCE_STAGES
from latentseal.bench.runner.adapter import Snakemake
from latentseal.bench.runner.progress import stop
from latentseal.errors import LatentSealError
from latentseal.support.machine import available_cores, local_gpus

_TORCHRUN = "python -m torch.distributed.run --standalone --local-addr=127.0.0.1 --nproc-per-node={}"


def tables(*names: str) -> list[str]:
    """Their files in every format."""
    return [f"<results>/{file}" for file in table_files(names)]


def figures(*names: str) -> list[str]:
    return [f"<results>/{file}" for file in figure_files(names)]


class RuleValues:
    def __init__(self, plan: Plan, snakemake: Snakemake) -> None:
        self.plan, self.snakemake = plan, snakemake
        self.site = Site.among(snakemake.default_resources)

    def jobs_of(self, stage: str, name: str = "") -> "Jobs":
        """`name` picks one job, for a rule that has no wildcard."""
        return Jobs(self, stage, name)

    def files_of(self, target: str) -> Callable[[Any], list[str]]:
        def files(_: Any) -> list[str]:
            try:
                return self.plan.files_of(target)
            except LatentSealError as error:
                stop(error)

        return files

    @cached_property
    def priorities(self) -> dict[JobKey, int]:
        return priorities(self.plan) if self.snakemake.is_main else {}


class Jobs:
    """The jobs of one stage. Snakemake calls the methods that take `wildcards` for each job."""

    def __init__(self, values: RuleValues, stage: str, name: str) -> None:
        self._values, self._plan, self._stage, self._name = values, values.plan, stage, name
        self._snakemake = values.snakemake
        self.on_cpu, self.on_gpu = (self._pattern(gpu) for gpu in (False, True))
        """Regular expressions for the names of the jobs without a GPU, and of those with one."""

    def _pattern(self, gpu: bool) -> str:
        names = [
            name for name, job in self._plan.stages.get(self._stage, {}).items() if bool(job.gpus) == gpu
        ]
        return "|".join(map(re.escape, names)) or "(?!)"

    def _key(self, wildcards: Any) -> JobKey:
        if (name := wildcards.get("name", self._name)) not in self._plan.stages.get(self._stage, ()):
            needs = f"the study or the trials behind '{name}'" if name else f"the rule {self._stage}"
            stop(LatentSealError(f"The config of {self._plan.experiment.name} does not ask for {needs}."))
        return self._stage, name

    def _job(self, wildcards: Any) -> Job:
        return self._plan.job(self._key(wildcards))

    def outputs_of(self, *stages: str) -> Callable[[Any], list[str]]:
        """A job's inputs that these stages write."""
        plan = self._plan
        return lambda wildcards: [
            path for path in plan.inputs(self._key(wildcards)) if plan.producers[path][0] in stages
        ]

    @property
    def named(self) -> Callable[[Any], list[str]]:
        """The assets, models, corpora and sets of photos that a job's settings name."""
        return self.outputs_of(*REFERENCE_STAGES.values())

    def arguments(self, wildcards: Any) -> list[str]:
        return [self._plan.layout.results, self._job(wildcards).to_json()]

    def priority(self, wildcards: Any) -> int:
        return self._values.priorities.get(self._key(wildcards), 0)

    def threads(self, wildcards: Any) -> int:
        job, runs_here = self._job(wildcards), self._snakemake.runs_here
        has_gpu = job.gpus and (local_gpus() or not runs_here)
        wanted = ALL_THREADS if job.feeds_gpu and has_gpu else job.threads
        if not runs_here:
            return wanted
        if job.runs_alone:
            return self._snakemake.cores
        # A share of the cores, so that every GPU can have a job.
        share = max(1, min(available_cores(), self._snakemake.cores) // len(local_gpus() or [None]))
        return min(wanted, share if job.feeds_gpu else available_cores())

    def gpus(self, wildcards: Any) -> int:
        """On this machine, no more than it has. A dry run where there is none shows what the job asks for."""
        wanted = self._job(wildcards).gpus
        if not self._snakemake.runs_here or (self._snakemake.is_dry_run and not local_gpus()):
            return wanted
        return min(wanted, max(1, len(local_gpus())))

    def mem_mb(self, first: int) -> Callable[[Any, int], int]:
        """For each GPU of the job, or more if an attack's card says so. Each retry adds half."""
        site, experiment = self._values.site, self._plan.experiment
        return lambda wildcards, attempt: site.megabytes(
            megabytes_of(experiment, self._job(wildcards), first), attempt
        )

    def minutes(self, first: int) -> Callable[[Any, int], int]:
        """Each retry adds as much again, up to the site's time limit."""
        return lambda wildcards, attempt: self._values.site.minutes(first, attempt)

    @staticmethod
    def launcher(wildcards: Any, resources: Any) -> str:
        """A process for each GPU that the job is given."""
        return _TORCHRUN.format(resources.gpu) if resources.gpu > 1 else "python"
