"""One job: what to call, what it depends on, and the conditions that all jobs are given alike."""

import json
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from latentseal.bench.config import Config
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import Layout
from latentseal.cards.references import asset_named, find_references
from latentseal.metrics.catalog import PERCEPTUAL, assets_of, built_in

ALL_THREADS = 8
JobKey = tuple[str, str]
"""The stage, and the name within it."""


@dataclass(frozen=True)
class Job:
    function: Callable[..., None]
    """From a module in `functions`."""
    arguments: dict[str, Any]
    inputs: Iterable[str] = ()
    """Beyond the references in its arguments, and the `optional` ones."""
    watched: Iterable[str | Path | None] = ()
    """The user's files and folders that it reads. Its code and its cards' files are found as it runs."""
    gpus: int = 0
    threads: int = 1
    runs_alone: bool = False
    """Whether it takes all of a local run's cores, however many, so that no other job runs beside it."""
    what: str = ""
    """What the results lack if it fails."""
    optional: Collection[str] = ()
    """Inputs that it can do without. One whose job failed reaches it as None."""
    grows_by: Collection[str] = ()
    """Arguments whose change leaves its rows valid. The function then gets them as `earlier`."""
    attack_cards: Collection[str] = ()
    """The attack cards that the job builds."""
    feeds_gpu: bool = False
    """Whether it should have threads enough to keep a GPU busy, where there is one."""
    libraries: Collection[str] = ()
    """Slow imports that many of its like would otherwise start at once."""
    files: Collection[str] = ()
    """What it writes within the results folder, if not the one output that its stage and name give."""
    counts: Mapping[str, float] = field(default_factory=dict)
    """What its time and memory grow with, such as its pairs or trials. All of its shards count."""
    costs_like: Hashable = None
    """Jobs with the same value cost alike for each of their `counts`, so a pilot need not run them all."""

    def all_inputs(self, layout: Layout) -> list[str]:
        referenced = (layout.referenced(*found) for found in find_references(self.arguments))
        return [*self.inputs, *self.optional, *referenced]

    @cached_property
    def content(self) -> dict[str, Any]:
        # Version 2 of the job records knew a job by a digest with the last two keys.
        return {
            "function": f"{self.function.__module__}:{self.function.__name__}",
            "arguments": self.arguments,
            "files": [],
            "code": [],
        }

    def to_json(self) -> str:
        return json.dumps(self.content, default=str)


Jobs = Iterator[tuple[str, str, Job]]
"""Stage, name within the stage, job."""


def protocol_of(config: Config) -> dict[str, Any]:
    shared = config.model_dump(mode="json", include={"seed", "psnr", "cover_size"})
    if config.budget is None:
        return shared
    if config.budget.metric == "psnr":
        return shared | {"psnr": config.budget.target}
    return shared | {
        "budget": config.budget.model_dump(),
        "assets": _assets(filter(None, [config.budget.metric])),
    }


def _assets(metrics: Iterable[str]) -> dict[str, str]:
    return {name: f"asset:{name}" for metric in metrics for name in assets_of(metric)}


def quality_settings(experiment: Experiment) -> dict[str, Any]:
    wanted = experiment.config.visibility.metrics
    metrics = [name for name in PERCEPTUAL if name in wanted and name not in unmeasured(experiment)]
    return {"metrics": metrics, "pairs": experiment.config.visibility.pairs, "assets": _assets(metrics)}


def unmeasured(experiment: Experiment) -> list[str]:
    """The metrics that a run on random models downloads nothing for, unless its config names them."""
    config = experiment.config
    if not config.meaningless or config.pilot_of or "metrics" in config.visibility.model_fields_set:
        return []
    return [name for name in PERCEPTUAL if assets_of(name)]


def side_measures(experiment: Experiment) -> dict[str, str]:
    """The assets of the metrics that a run can do without, each with what the results would then lack."""
    config = experiment.config
    is_named = "metrics" in config.visibility.model_fields_set
    lacks = {
        asset: f"the metric {built_in(name).heading}"
        for name in PERCEPTUAL
        for asset in assets_of(name)
        if (not is_named or asset in config.optional_assets)
        and asset not in protocol_of(experiment.config).get("assets", ())
    }
    if (sbert := asset_named(config.sbert)) in config.optional_assets:
        lacks[str(sbert)] = "the SBERT similarity"
    return lacks


def spare_records(experiment: Experiment, layout: Layout, used: Any) -> list[str]:
    """Of the assets in `used`, the records of those that the job may be given as None."""
    spare = {*experiment.config.optional_assets, *side_measures(experiment)}
    return [
        layout.referenced(kind, name)
        for kind, name in find_references(used)
        if kind == "asset" and name in spare
    ]


def described_strength(config: Config) -> dict[str, Any]:
    """Describe the strength for the provenance. A run not held to a PSNR has none to compare."""
    shared = protocol_of(config)
    return {
        "psnr": None if "budget" in shared else shared["psnr"],
        "budget": config.budget.label if config.budget else f"{config.psnr:g} dB",
    }
