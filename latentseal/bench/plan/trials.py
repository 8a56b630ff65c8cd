"""Jobs that take each method from pairs to scored samples."""

import hashlib
import json
from typing import Any

from latentseal.bench.configuration.attack_plan import DISTORTIONS
from latentseal.bench.configuration.config import SuiteLimit
from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs
from latentseal.bench.storage.layout import Layout


def protocol(experiment: Experiment) -> dict[str, Any]:
    return experiment.config.model_dump(include={"seed", "psnr", "cover_size"})


def jobs(experiment: Experiment, layout: Layout) -> Jobs:
    for method in experiment.methods:
        for corpus in experiment.evaluated:
            yield from _corpus_jobs(experiment, layout, method, corpus)
        decoded = [layout.output("decode", f"{method}/{corpus}") for corpus in experiment.evaluated]
        arguments = {
            "method": method,
            "decoded": decoded,
            "sbert": experiment.config.sbert,
            "out": layout.output("score", method),
        }
        yield "score", method, Job("stages.evaluate:score", arguments, decoded)
    scored = [layout.output("score", method) for method in experiment.methods]
    yield (
        "samples",
        "",
        Job("storage.store:gather", {"parts": scored, "out": layout.file("samples.parquet")}, scored),
    )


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
        "count": max(*counts, config.derived_pairs or 0),
        "size": config.cover_size,
        "shard": [shard, config.shards],
        "out": layout.output("read_covers", name),
    }
    return name, Job("stages.evaluate:read_covers", arguments, gpus=int(channel["gpu"]))


def _corpus_jobs(experiment: Experiment, layout: Layout, method: str, corpus: str) -> Jobs:
    config, card, name = experiment.config, experiment.card(method, corpus), f"{method}/{corpus}"
    coding = {"codec": card["codec"], "payload": card["payload"], "seed": config.seed}
    codec_gpus = int(bool(card["codec"] and card["codec"]["gpu"]))
    sent = pairs = layout.output("pair", corpus)
    if card["codec"]:
        sent = layout.output("encode", name)
        arguments = {**coding, "pairs": pairs, "out": sent}
        yield "encode", name, Job("stages.evaluate:encode", arguments, [pairs], gpus=codec_gpus)

    received = []
    carrier = card["channel"] or card["method"]
    for group, attacks in experiment.attack_groups.items():
        limit = config.limits.get(group, SuiteLimit())
        if limit.corpora is not None and corpus not in limit.corpora:
            continue
        gpus = int(carrier["gpu"] or any(part.gpu for attack in attacks for part in attack.parts.values()))
        planned = [attack.model_dump(mode="json", by_alias=True) for attack in attacks]
        for shard in range(config.shards):
            shard_name = f"{name}/{group}-{shard}"
            received.append(layout.output("transmit", shard_name))
            arguments = {
                "label": shard_name,
                "part": carrier,
                "whole_method": card["method"] is not None,
                "pairs": sent,
                "attacks": planned,
                "protocol": protocol(experiment),
                "shard": [shard, config.shards],
                "pair_limit": limit.pairs,
                "out": received[-1],
            }
            inputs = [sent]
            if card["channel"] and group == DISTORTIONS:
                covers_name, covers_job = _covers_job(experiment, layout, carrier, shard)
                yield "read_covers", covers_name, covers_job
                arguments["unmarked"] = covers_job.arguments["out"]
                inputs.append(arguments["unmarked"])
            yield "transmit", shard_name, Job("stages.evaluate:transmit", arguments, inputs, gpus=gpus)

    arguments = {**coding, "sent": sent, "received": received, "out": layout.output("decode", name)}
    yield "decode", name, Job("stages.evaluate:decode", arguments, [sent, *received], gpus=codec_gpus)
