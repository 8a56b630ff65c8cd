"""Jobs that judge each channel alone, and the yardstick for their visibility."""

from typing import Any

from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.evaluation.trials import WRONG_KEY
from latentseal.bench.plan.jobs import Job, Jobs
from latentseal.bench.plan.shards import looks, shards
from latentseal.bench.storage.layout import Layout


def jobs(experiment: Experiment, layout: Layout) -> Jobs:
    config = experiment.config
    parts: dict[str, list[str]] = {}
    arguments: dict[str, Any]
    for channel, sharing in experiment.channels().items():
        card = experiment.card(channel, experiment.evaluated[0])
        for shard in shards(experiment, layout, channel, card, corpus=None):
            yield from (("read_covers", *needed) for needed in shard.covers.items())
            parts.setdefault(channel, []).append(out := layout.output("send_payloads", shard.name))
            arguments = shard.arguments | {
                "attacks": [attack for attack in shard.arguments["attacks"] if attack["name"] != WRONG_KEY],
                "payload": card["payload"],
                "covers": "covers:test",
                "count": experiment.payload_pairs,
                "reuse_covers": config.payloads.pairs is not None,
                "attacked": config.payloads.attacked.get(channel),
                "out": out,
            }
            if all(name in experiment.methods for name in sharing):
                arguments.pop("looks", None)  # its marks are scored where they carry text
            yield (
                "send_payloads",
                shard.name,
                Job("stages.payloads:send_payloads", arguments, shard.inputs, gpus=shard.gpus),
            )
    arguments = {
        "parts": parts,
        "seed": config.seed,
        "out": layout.file("payloads.parquet"),
        "nulls": layout.file("payload_nulls.parquet"),
    }
    inputs = [file for files in parts.values() for file in files]
    yield "payloads", "", Job("stages.payloads:gather_payloads", arguments, inputs)

    # No more covers than the marks are scored on.
    most = max(
        experiment.payload_pairs,
        *(experiment.corpora[name].pairs or config.pairs for name in experiment.evaluated),
    )
    sample = looks(experiment) | {"pairs": min(config.visibility.pairs, most)}
    arguments = {
        "covers": "covers:test",
        "size": config.cover_size,
        "looks": sample,
        "out": layout.file("yardstick.parquet"),
    }
    yield "yardstick", "", Job("evaluation.yardstick:yardstick", arguments)
