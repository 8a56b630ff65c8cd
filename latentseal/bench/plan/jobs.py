"""One job: what to call, what it depends on, and the conditions that all jobs are given alike."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from latentseal.bench.evaluation.protocol import PERCEPTUAL
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import Layout
from latentseal.cards.references import asset_named, find_references
from latentseal.metrics import METRICS

ALL_THREADS = 8
JobKey = tuple[str, str]
"""The stage, and the name within it."""


@dataclass(frozen=True)
class Job:
    function: str
    """`module:function` within latentseal.bench."""
    arguments: dict[str, Any]
    inputs: Iterable[str] = ()
    """Beyond the references in its arguments, and the `optional` ones."""
    watched: Iterable[str | Path | None] = ()
    """The user's files and folders that it reads. Its code and its cards' files are found as it runs."""
    gpus: int = 0
    threads: int = 1
    what: str = ""
    """What the results lack if it fails."""
    optional: Collection[str] = ()
    """Inputs that it can do without. One that is a gap reaches it as None."""
    grows_by: Collection[str] = ()
    """Arguments whose change leaves its rows valid. The function then gets them as `earlier`."""
    attack_cards: Collection[str] = ()
    """Those that it builds."""
    feeds_gpu: bool = False
    """Whether it should have threads enough to keep a GPU busy, where there is one."""
    libraries: Collection[str] = ()
    """Slow imports that many of its like would otherwise start at once."""
    files: Collection[str] = ()
    """What it writes within the results folder, if not the one output that its stage and name give."""

    def all_inputs(self, layout: Layout) -> list[str]:
        referenced = (layout.referenced(*found) for found in find_references(self.arguments))
        return [*self.inputs, *self.optional, *referenced]

    @cached_property
    def content(self) -> dict[str, Any]:
        # Version 2 of the ledger knew a job by a digest with the last two keys.
        return {
            "function": f"latentseal.bench.{self.function}",
            "arguments": self.arguments,
            "files": [],
            "code": [],
        }

    def to_json(self) -> str:
        return json.dumps(self.content, default=str)


Jobs = Iterator[tuple[str, str, Job]]
"""Stage, name within the stage, job."""


def protocol(experiment: Experiment) -> dict[str, Any]:
    config = experiment.config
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
    return {name: f"asset:{name}" for metric in metrics for name in METRICS[metric].assets}


def looks(experiment: Experiment) -> dict[str, Any]:
    wanted = experiment.config.visibility.metrics
    metrics = [name for name in PERCEPTUAL if name in wanted and name not in unmeasured(experiment)]
    return {"metrics": metrics, "pairs": experiment.config.visibility.pairs, "assets": _assets(metrics)}


def unmeasured(experiment: Experiment) -> list[str]:
    """The metrics that a run on random models downloads nothing for, unless its config names them."""
    config = experiment.config
    if not config.meaningless or config.pilot_of or "metrics" in config.visibility.model_fields_set:
        return []
    return [name for name in PERCEPTUAL if METRICS[name].assets]


def side_measures(experiment: Experiment) -> dict[str, str]:
    """The assets of the metrics that a run can do without, each with what the results would then lack."""
    config = experiment.config
    is_named = "metrics" in config.visibility.model_fields_set
    lacks = {
        asset: f"the metric {METRICS[name].heading}"
        for name in PERCEPTUAL
        for asset in METRICS[name].assets
        if (not is_named or asset in config.optional_assets)
        and asset not in protocol(experiment).get("assets", ())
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
