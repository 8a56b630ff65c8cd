"""Jobs that take each method from pairs to scored samples."""

from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs
from latentseal.bench.plan.shards import shards
from latentseal.bench.storage.layout import Layout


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
    arguments = {"parts": scored, "out": layout.file("samples.parquet")}
    yield "samples", "", Job("storage.store:gather", arguments, scored)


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
    for shard in shards(experiment, layout, name, card, corpus):
        yield from (("read_covers", *needed) for needed in shard.covers.items())
        received.append(layout.output("transmit", shard.name))
        arguments = shard.arguments | {
            "whole_method": card["method"] is not None,
            "pairs": sent,
            "out": received[-1],
        }
        job = Job("stages.evaluate:transmit", arguments, [sent, *shard.inputs], gpus=shard.gpus)
        yield "transmit", shard.name, job

    arguments = {**coding, "sent": sent, "received": received, "out": layout.output("decode", name)}
    yield "decode", name, Job("stages.evaluate:decode", arguments, [sent, *received], gpus=codec_gpus)
