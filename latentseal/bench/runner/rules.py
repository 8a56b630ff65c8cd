"""What a rule takes from the config: the inputs that its settings name, its resources and its command."""

import inspect
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from snakemake.io import ancient

from latentseal.bench.plan.job import ALL_THREADS, Job
from latentseal.bench.results.layout import COMPLETE, Layout
from latentseal.bench.runner.context import JobContext, JobKey, without_marker
from latentseal.bench.runner.events import stop
from latentseal.bench.runner.reruns import is_forced_model
from latentseal.bench.runner.run import Run
from latentseal.cards.references import find_references
from latentseal.errors import LatentSealError
from latentseal.support.machine import available_cores, gpu_ids, local_gpus

Files = Iterable[str] | Callable[[Any], Iterable[str]]
"""Paths with wildcards, or a function of the wildcards that gives them."""
_WHOLE_MACHINE = 1000
"""Of `cpu_share` and `gpu_share`, as profiles/default has it."""


def folder(path: str) -> str:
    """Return the file that stands for a folder among a rule's inputs or outputs."""
    return f"{path}/{COMPLETE}"


def unless_lost(run: Run, files: Iterable[str]) -> list[str]:
    """Return the paths of those `files` of the results folder whose jobs have not failed."""
    return [f"{run.experiment.results}/{file}" for file in files if file not in run.state.lost]


class Jobs:
    """The jobs of one rule. `describe` takes the experiment and the wildcards, and is named after the rule.

    Snakemake calls the methods that take `wildcards` for each job.
    """

    def __init__(self, run: Run, describe: Callable[..., Job], **fixed: str) -> None:
        self._run, self._describe, self._fixed = run, describe, fixed
        self._layout, self._rule = Layout(run.experiment.results), describe.__name__
        self._wildcards = [*inspect.signature(describe).parameters][1:]
        self._optional: dict[str, Files] = {}
        self._any_of: dict[str, Files] = {}
        self._told: tuple[str, ...] = ()
        """The resources that the job is told of. A rule that runs beside Snakemake asks for none."""
        self._described = cache(self._job_with)

    def _values(self, wildcards: Any) -> tuple[str, ...]:
        given = self._fixed | dict(wildcards.items())
        return tuple(given.get(name, "") for name in self._wildcards)

    def _key(self, wildcards: Any) -> JobKey:
        return self._rule, "/".join(value.rstrip("/") for value in self._values(wildcards) if value)

    def _job_with(self, values: tuple[str, ...]) -> Job:
        experiment = self._run.experiment
        try:
            return self._describe(experiment, *values)
        except (KeyError, IndexError):
            stop(f"The config of {experiment.name} does not ask for the job {self._rule} {' '.join(values)}.")
        except LatentSealError as error:
            stop(error)

    def _job(self, wildcards: Any) -> Job:
        return self._described(self._values(wildcards))

    def named(self, wildcards: Any) -> dict[str, Any]:
        """The inputs that its settings name: assets, models, corpora, sets of photos and plug-ins."""
        run, key, job = self._run, self._key(wildcards), self._job(wildcards)
        run.begin()
        if why := run.state.given_up.get("/".join(key)):
            stop(why)
        # A node is told which job to run, and has no need to ask why.
        is_outdated = run.invocation.is_main and run.reruns.is_outdated(key, job)
        changed = run.reruns.trigger if is_outdated else ancient(run.reruns.trigger)
        return {"named": [file for file in self._named(job) if not self._is_lost(file)], "changed": changed}

    def _named(self, job: Job) -> list[str]:
        files = []
        for kind, name in find_references(job.arguments):
            path = self._layout.referenced(kind, name)
            files.append(folder(path) if kind in ("model", "corpus") else path)
        return [*files, *(self._layout.file(f"fingerprints/{plugin}.json") for plugin in job.plugins)]

    def optional(self, **inputs: Files) -> Callable[[Any], dict[str, list[str]]]:
        """Inputs that the job goes without if they fail."""
        self._optional |= inputs
        return lambda wildcards: self._left(inputs, wildcards)

    def any_of(self, **inputs: Files) -> Callable[[Any], dict[str, list[str]]]:
        """Inputs of which the job needs only one."""
        self._any_of |= inputs
        return lambda wildcards: self._left(inputs, wildcards)

    def _left(self, inputs: dict[str, Files], wildcards: Any) -> dict[str, list[str]]:
        return {
            name: [file for file in self._filled(files, wildcards) if not self._is_lost(file)]
            for name, files in inputs.items()
        }

    def _filled(self, files: Files, wildcards: Any) -> list[str]:
        patterns = files(wildcards) if callable(files) else files
        filled = (str(pattern).format_map(dict(wildcards.items())) for pattern in patterns)
        return [file.replace("<results>", self._layout.results) for file in filled]

    def _is_lost(self, file: str) -> bool:
        return self._layout.within(without_marker(file)) in self._run.state.lost

    def priority(self, wildcards: Any) -> float:
        return self._job(wildcards).priority

    def threads(self, wildcards: Any) -> int:
        job, invocation = self._job(wildcards), self._run.invocation
        has_gpu = job.gpus and (local_gpus() or not invocation.runs_here)
        wanted = ALL_THREADS if job.feeds_gpu and has_gpu else job.threads
        if not invocation.runs_here:
            self._refuse_limit("--cores", invocation.cores, wanted)
            return wanted
        if job.runs_alone:
            return invocation.cores or 1
        cores = min(available_cores(), invocation.cores or 1)
        # A job that feeds a GPU takes a share of the cores, so that every GPU can have one.
        return min(wanted, max(1, cores // max(1, len(local_gpus()))) if job.feeds_gpu else cores)

    def _gpus(self, wildcards: Any) -> int | None:
        """On this machine, no more than it has. A dry run where there is none shows what the job asks for."""
        wanted, invocation = self._job(wildcards).gpus, self._run.invocation
        if not invocation.runs_here:
            self._refuse_limit("--resources gpu", invocation.limits.get("gpu"), wanted)
        elif local_gpus() or not invocation.is_dry_run:
            wanted = min(wanted, max(1, len(local_gpus())))
        return wanted or None

    def _refuse_limit(self, flag: str, limit: int | str | None, wanted: int) -> None:
        invocation = self._run.invocation
        if invocation.is_main and invocation.executes and limit is not None and int(limit) < wanted:
            stop(
                f"On a cluster, {flag} would lower what a job of {self._rule} asks for, "
                f"from {wanted} to {limit}. Leave it out: --jobs limits how many run at once."
            )

    def resources(self, mem_mb: int, runtime: int, with_gpu: tuple[int, int] | None = None) -> dict[str, Any]:
        """Of a first attempt. For a job on GPUs, `with_gpu` has the megabytes for each, and the minutes."""
        self._told = ("gpu", "mem_mb", "runtime", "slurm_partition", "gpu_model")
        site, cards = self._run.site, self._run.experiment.attack_cards

        def first_attempt(wildcards: Any) -> tuple[int, int]:
            job = self._job(wildcards)
            megabytes, minutes = with_gpu if with_gpu and job.gpus else (mem_mb, runtime)
            on_cards = [round(1000 * (cards[name].memory_gb or 0)) for name in job.attack_cards]
            return max([megabytes * max(1, job.gpus), *on_cards]), minutes

        def by_gpu(with_one: Any, without: Any = None) -> Callable[[Any], Any]:
            return lambda wildcards: with_one if self._job(wildcards).gpus else without

        return {
            "mem_mb": lambda wildcards, attempt: site.megabytes(first_attempt(wildcards)[0], attempt),
            "runtime": lambda wildcards, attempt: site.minutes(first_attempt(wildcards)[1], attempt),
            "gpu": self._gpus,
            "gpu_jobs": by_gpu(1),
            "gpu_model": by_gpu(site.gpu_type),
            "nodes": by_gpu(1),
            "slurm_partition": by_gpu(site.gpu_partition or site.slurm_partition, site.slurm_partition),
            "cpu_share": self._cpu_share,
            "gpu_share": self._gpu_share,
        }

    def _cpu_share(self, wildcards: Any, threads: int) -> int | None:
        """It keeps `--cores 8` from starting eight jobs on a machine with two cores."""
        cores = available_cores()
        return min(threads, cores) * _WHOLE_MACHINE // cores if self._run.invocation.runs_here else None

    def _gpu_share(self, wildcards: Any) -> int | None:
        if not (self._run.invocation.runs_here and local_gpus()):
            return None
        return (self._gpus(wildcards) or 0) * _WHOLE_MACHINE // len(local_gpus())

    def context(self, wildcards: Any, input: Any, output: Any, threads: int, resources: Any) -> str:
        """The job's command line."""
        run, key, job = self._run, self._key(wildcards), self._job(wildcards)
        config, state = run.experiment.config, run.state
        wished = self._named(job)
        for files in (self._optional | self._any_of).values():
            wished += self._filled(files, wildcards)
        context = JobContext(
            self._layout.results,
            *key,
            job,
            inputs={name: _paths(files) for name, files in input.items() if name != "changed" and files},
            outputs={name: _paths(files) for name, files in output.items()},
            folder=without_marker(output[0]) if output[0].endswith(COMPLETE) else "",
            optional=[*self._optional],
            any_of=[*self._any_of],
            absent=[without_marker(file) for file in wished if self._is_lost(file)],
            log=self._layout.file(f"logs/{self._rule}/{key[1] or self._rule}.log"),
            threads=min(threads, available_cores()) if run.invocation.runs_here else threads,
            resources={name: value for name in self._told if (value := resources.get(name))},
            run=state.id,
            is_forced=is_forced_model(state, run.experiment, key)
            if key[0] == "train"
            else bool(state.forced),
            ignores_code=state.ignores_code,
            is_timed_twice=bool(config.pilot_of and job.counts) and self._rule != "draw",
            photo_sources=[source for covers in config.covers.values() for source in covers.sources],
            local_gpus=gpu_ids() if job.gpus and run.invocation.runs_here else [],
        )
        run.contexts[key] = context
        return context.to_json()


def _paths(files: Any) -> str | list[str]:
    return (
        without_marker(str(files))
        if isinstance(files, str)
        else [without_marker(str(file)) for file in files]
    )
