"""Every job of an experiment, by stage and name. The Snakefile only wires these to rules."""

import re
from collections.abc import Callable
from typing import Any

from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.plan import outputs, payloads, preparation, studies, trials
from latentseal.bench.plan.jobs import Job
from latentseal.bench.storage.layout import Layout


class Plan:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.layout = Layout(f"results/{experiment.name}")
        self.stages: dict[str, dict[str, Job]] = {}
        for module in (preparation, trials, payloads, studies, outputs):
            for stage, name, job in module.jobs(experiment, self.layout):
                self.stages.setdefault(stage, {})[name] = job

    def pattern(self, stage: str, gpu: bool = False) -> str:
        """A regular expression for the names of the stage's jobs with, or without, a GPU."""
        names = [name for name, job in self.stages.get(stage, {}).items() if bool(job.gpus) == gpu]
        return "|".join(map(re.escape, names)) or "(?!)"

    def _by_wildcard(self, stage: str, value: Callable[[Job], Any], name: str = "") -> Callable[[Any], Any]:
        return lambda wildcards: value(self.stages[stage][wildcards.get("name", name)])

    def inputs(self, stage: str, name: str = "") -> Callable[[Any], list[str]]:
        return self._by_wildcard(stage, lambda job: job.all_inputs(self.layout), name)

    def command(self, stage: str, name: str = "") -> Callable[[Any], list[str]]:
        """The job's arguments. Snakemake reruns a job when they change, so they hold all that matters."""
        return self._by_wildcard(stage, lambda job: [self.layout.results, job.to_json()], name)

    def threads(self, stage: str, limit: Callable[[int], int], name: str = "") -> Callable[[Any], int]:
        return self._by_wildcard(stage, lambda job: limit(job.threads), name)

    def gpus(self, stage: str, limit: Callable[[int], int]) -> Callable[[Any], int]:
        return self._by_wildcard(stage, lambda job: limit(job.gpus))
