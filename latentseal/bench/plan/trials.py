"""The jobs that take each method to scored trials, on text and on random payloads."""

from typing import Any

from latentseal.bench.plan.builder import Route, shard_jobs
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs, looks, spare_records
from latentseal.bench.results.layout import PAYLOADS, Layout
from latentseal.bench.results.records import the_method


def text_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    sbert = experiment.config.sbert
    for method in experiment.methods:
        decoded, looks = {}, {}
        for corpus in experiment.evaluated:
            route = Route(experiment, layout, method, corpus, the_method(method))
            yield from route.trial_run()
            yield from route.look()
            for share in route.shares:
                yield from shard_jobs(route, share)
            decoded[corpus] = [
                layout.output("decode", f"{route.name}/{number}") for number, _ in route.shares
            ]
            looks[corpus] = route.looks
        arguments = {
            "method": method,
            "decoded": decoded,
            "looks": looks,
            "attacks": experiment.attack_names,
            "sbert": sbert,
            "out": layout.output("score", method),
        }
        job = Job(
            "stages.scores:score",
            arguments,
            [file for files in decoded.values() for file in files],
            what=the_method(method),
            optional=[*looks.values(), *spare_records(experiment, layout, sbert)],
            libraries=["sentence_transformers"] if sbert else [],
        )
        yield "score", method, job
    scored = [layout.output("score", method) for method in experiment.methods]
    arguments = {"parts": scored, "results": layout.results, "out": layout.file("samples.parquet")}
    job = Job(
        "stages.scores:gather_samples",
        arguments,
        what="the trials on text",
        optional=scored,
        files=["samples.parquet"],
    )
    yield "samples", "", job


def payload_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    config, channels = experiment.config, {}
    drawn = {
        "covers": "covers:test",
        "count": experiment.payload_pairs,
        "reuse_covers": config.payloads.pairs is not None,
    }
    for channel, sharing in experiment.channels().items():
        what = f"the random payloads of {channel}" if channel in experiment.methods else the_method(channel)
        route = Route(experiment, layout, channel, PAYLOADS, what)
        yield from route.trial_run()
        # If all its entrants carry text, its marks are scored there.
        yield from route.look(perceptual=not all(name in experiment.methods for name in sharing))
        for share in route.shares:
            yield from route.mark(share, "mark_payloads", drawn)
            yield from route.transmit(share, attacked=config.payloads.attacked.get(channel))
        received = [route.received(number) for number, _ in route.shares]
        channels[channel] = {
            "payload": route.card["payload"],
            "distortions": [file for needed, _ in received for file in needed],
            "cards": [file for _, cards in received for file in cards],
            "looks": route.looks,
        }
    arguments: dict[str, Any] = {
        "channels": channels,
        "attacks": experiment.attack_names,
        "seed": config.seed,
        "results": layout.results,
        "out": layout.file("payloads.parquet"),
        "nulls": layout.file("payload_nulls.parquet"),
    }
    parts = [
        file for sent in channels.values() for file in [*sent["distortions"], *sent["cards"], sent["looks"]]
    ]
    what, files = "the trials on random payloads", ["payloads.parquet", "payload_nulls.parquet"]
    job = Job("stages.scores:gather_payloads", arguments, what=what, optional=parts, files=files)
    yield "payloads", "", job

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
    spare = spare_records(experiment, layout, sample)
    what, files = "the scores of JPEG 90", ["yardstick.parquet"]
    yield (
        "yardstick",
        "",
        Job("stages.scores:yardstick", arguments, what=what, optional=spare, files=files),
    )
