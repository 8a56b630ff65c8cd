"""The memory and time that a job asks a cluster for, and what is particular to one site."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from latentseal.bench.plan import Plan
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, JobKey
from latentseal.bench.plan.sizes import Schedule
from latentseal.bench.results.layout import workflow_root
from latentseal.errors import LatentSealError

_MINUTES = {"s": 1 / 60, "": 1, "m": 1, "h": 60, "d": 1440}
_WRITTEN_RULE = re.compile(
    r"^rule (\w+):\n(?:(?: .*)?\n)*? +mem_mb=\w+\.mem_mb\(([\d_]+)\),\n +runtime=\w+\.minutes\((\d+)\)", re.M
)


def as_minutes(given: Any) -> float | None:
    """Of 90 or 36h. None for anything else, such as an expression."""
    time = re.fullmatch(r"(\d+) ?([smhd]?)", str(given))
    return int(time[1]) * _MINUTES[time[2]] if time else None


class Site(NamedTuple):
    """These stand once, among a profile's `default-resources`."""

    gpu_partition: str | None = None
    gpu_type: str | None = None
    time_limit: int | None = None
    """In minutes."""
    memory_limit: int | None = None
    """In megabytes."""

    @classmethod
    def among(cls, defaults: Mapping[str, Any]) -> "Site":
        partition, kind, time, memory = (str(defaults.get(name) or "").strip("'\"") for name in cls._fields)
        if (time and not as_minutes(time)) or (memory and not memory.isdecimal()):
            raise LatentSealError(
                "Give the profile's time_limit as 1440 or 24h, and its memory_limit in megabytes."
            )
        return cls(
            partition or None, kind or None, int(as_minutes(time) or 0) or None, int(memory or 0) or None
        )

    @property
    def gpu_node(self) -> dict[str, Any]:
        """The resources that every job with a GPU has, beside their number."""
        named = {"slurm_partition": self.gpu_partition, "gpu_model": self.gpu_type}
        return {"gpu_jobs": 1, "nodes": 1} | {name: value for name, value in named.items() if value}

    def megabytes(self, first: int, attempt: int = 1) -> int:
        raised = first * (attempt + 1) // 2
        return min(raised, self.memory_limit or raised)

    def minutes(self, first: int, attempt: int = 1) -> int:
        return min(first * attempt, self.time_limit or first * attempt)


def megabytes_of(experiment: Experiment, job: Job, usual: int) -> int:
    """At its first attempt. `usual` is its rule's, for each GPU."""
    cards = (experiment.attack_cards[name] for name in job.attack_cards)
    return max([usual * max(1, job.gpus), *(round(1000 * (card.memory_gb or 0)) for card in cards)])


@cache
def rule_requests() -> dict[str, tuple[int, int]]:
    """The megabytes and minutes that each rule is written with, so that the doctor needs no Snakemake."""
    text = "".join(file.read_text() for file in sorted(workflow_root().glob("workflow/rules/*.smk")))
    return {rule: (int(memory), int(time)) for rule, memory, time in _WRITTEN_RULE.findall(text)}


def priorities(plan: Plan) -> dict[JobKey, int]:
    """The longest training first, then the jobs of `main`, then the other models from the longest down.

    A job has at least the priority of any model that waits for it.
    """
    needed = set(plan.needed_for(plan.targets["all"]))
    models = [("train", name) for name in plan.stages.get("train", ()) if ("train", name) in needed]
    models.sort(key=lambda key: Schedule(plan.job(key)).assumed_seconds(plan.experiment))
    main = set(plan.needed_for(plan.targets.get("main", ())))
    step = len(models) + 1
    found = dict.fromkeys(main, step)
    for rank, model in enumerate(models, start=1):
        own = rank + (2 * step if rank == len(models) else step if model in main else 0)
        for key in plan.needed_for(plan.outputs(model)):
            found[key] = max(found.get(key, 0), own)
    return found
