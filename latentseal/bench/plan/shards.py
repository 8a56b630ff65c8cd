"""What the jobs that embed and attack have in common, whether they send text or random payloads."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from latentseal import assets
from latentseal.assets.network import offline_switch
from latentseal.bench.configuration.attack_plan import DISTORTIONS
from latentseal.bench.configuration.config import SuiteLimit
from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.evaluation.trials import PERCEPTUAL
from latentseal.bench.plan.jobs import Job
from latentseal.bench.storage.layout import Layout
from latentseal.visibility import METRICS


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
    """Unless the config names it, a metric that needs a download is left out where none may be made."""
    config = experiment.config

    def is_within_reach(asset: str) -> bool:
        return not config.meaningless and (
            not offline_switch() or assets.is_local(asset, **experiment.asset_options(asset))
        )

    named = "metrics" in config.visibility.model_fields_set
    metrics = [
        name
        for name in PERCEPTUAL
        if name in config.visibility.metrics and (named or all(map(is_within_reach, METRICS[name].assets)))
    ]
    return {"metrics": metrics, "pairs": config.visibility.pairs, "assets": _assets(metrics)}


class Shard(NamedTuple):
    name: str
    arguments: dict[str, Any]
    gpus: int
    covers: dict[str, Job]
    """The job of `read_covers` that it needs, if any, by its name."""

    @property
    def inputs(self) -> list[str]:
        return [job.arguments["out"] for job in self.covers.values()]


def shards(
    experiment: Experiment, layout: Layout, name: str, card: dict[str, Any], corpus: str | None
) -> Iterator[Shard]:
    """For each group of attacks and share of the covers. Random payloads are of no corpus."""
    config, carrier = experiment.config, card["channel"] or card["method"]
    for group, attacks in experiment.attack_groups.items():
        limit = config.limits.get(group, SuiteLimit())
        if limit.corpora is not None and corpus not in limit.corpora:
            continue
        gpus = int(carrier["gpu"] or any(part.gpu for attack in attacks for part in attack.parts.values()))
        for shard in range(config.shards):
            arguments = {
                "label": f"{name}/{group}-{shard}",
                "part": carrier,
                "attacks": [attack.model_dump(mode="json", by_alias=True) for attack in attacks],
                "protocol": protocol(experiment),
                "shard": [shard, config.shards],
                "pair_limit": limit.pairs,
            }
            covers = {}
            if group == DISTORTIONS:
                arguments["looks"] = looks(experiment)
                if card["channel"]:
                    covers_name, job = _covers_job(experiment, layout, carrier, shard)
                    covers, arguments["unmarked"] = {covers_name: job}, job.arguments["out"]
            yield Shard(arguments["label"], arguments, gpus, covers)


def _covers_job(
    experiment: Experiment, layout: Layout, channel: dict[str, Any], shard: int
) -> tuple[str, Job]:
    """Named after the channel, so that all the methods and corpora that share it share the job."""
    config = experiment.config
    digest = hashlib.sha256(json.dumps(channel, sort_keys=True).encode()).hexdigest()[:8]
    name = f"{channel['class'].partition(':')[2]}-{digest}-{shard}"
    counts = [experiment.corpora[corpus].pairs or config.pairs for corpus in experiment.evaluated]
    arguments = {
        "part": channel,
        "covers": "covers:test",
        "count": max(*counts, config.derived_pairs or 0, experiment.payload_pairs),
        "size": config.cover_size,
        "shard": [shard, config.shards],
        "out": layout.output("read_covers", name),
    }
    return name, Job("stages.evaluate:read_covers", arguments, gpus=int(channel["gpu"]))
