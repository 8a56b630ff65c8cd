"""The jobs that take each method to scored trials, on text and on random payloads."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from latentseal.bench.plan import functions
from latentseal.bench.plan.builder import JobBuilder, score_job, shard_jobs
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs, quality_settings, spare_records
from latentseal.bench.plan.sizes import trial_count
from latentseal.bench.results.layout import (
    JPEG_SCORES,
    PAYLOAD_NULLS,
    PAYLOAD_TRIALS,
    PAYLOADS,
    SAMPLES,
    Layout,
)
from latentseal.bench.results.records import the_method


def text_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    metrics = {}
    for method in experiment.methods:
        scored: dict[str, list[str]] = {}
        quality, marks = {}, []
        for corpus in experiment.evaluated:
            builder = JobBuilder(experiment, layout, method, corpus, the_method(method))
            yield from builder.trial_run()
            yield from builder.look()
            for shard in builder.shards:
                yield from shard_jobs(builder, shard)
                name = f"{builder.name}/{shard[0]}"
                yield "score", name, score_job(experiment, builder, name)
                scored.setdefault(corpus, []).append(layout.output("score", name))
                marks.append(builder.marks(shard[0]))
            quality[corpus] = builder.quality
        arguments: dict[str, Any] = {
            "method": method,
            "scored": scored,
            "quality": quality,
            "attacks": experiment.attack_names,
            "out": layout.output("gather_scores", method),
        }
        job = Job(
            functions.scores.gather_scores,
            arguments,
            [file for files in scored.values() for file in files],
            what=the_method(method),
            optional=[*quality.values()],
            counts={"trials": trial_count(experiment, experiment.evaluated)},
        )
        yield "gather_scores", method, job
        sources = {"text": [arguments["out"]], "image": marks}
        yield from (taken := [*_metric_jobs(experiment, layout, method, sources, job.counts)])
        metrics[method] = _by_metric(taken)
    parts = {method: layout.output("gather_scores", method) for method in experiment.methods}
    arguments = {"parts": parts, "metrics": metrics, "results": layout.results, "out": layout.file(SAMPLES)}
    job = Job(
        functions.scores.gather_samples,
        arguments,
        what="the trials on text",
        optional=[*parts.values(), *(file for files in metrics.values() for file in files.values())],
        counts={"trials": trial_count(experiment, experiment.evaluated)},
        files=[SAMPLES],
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
        builder = JobBuilder(experiment, layout, channel, PAYLOADS, what)
        yield from builder.trial_run()
        # If all its entrants carry text, its marks are scored there.
        has_bare_channel = not all(name in experiment.methods for name in sharing)
        yield from builder.look(perceptual=has_bare_channel)
        for shard in builder.shards:
            yield from builder.mark(shard, functions.marks.mark_payloads, drawn)
            yield from builder.transmit(shard, attacked=config.payloads.attacked.get(channel))
        received = [builder.received(number) for number, _ in builder.shards]
        distortions, cards = (
            [file for files in each for file in files] for each in zip(*received, strict=True)
        )
        sources = {"bits": [*distortions, *cards]}
        if has_bare_channel:
            sources["image"] = [builder.marks(number) for number, _ in builder.shards]
        counts, payload = {"trials": builder.trial_count()}, builder.card["payload"]
        yield from (
            taken := [*_metric_jobs(experiment, layout, builder.name, sources, counts, payload, cards)]
        )
        channels[channel] = {
            "payload": payload,
            "distortions": distortions,
            "cards": cards,
            "quality": builder.quality,
            "metrics": _by_metric(taken),
        }
    arguments: dict[str, Any] = {
        "channels": channels,
        "attacks": experiment.attack_names,
        "seed": config.seed,
        "results": layout.results,
        "out": layout.file(PAYLOAD_TRIALS),
        "nulls": layout.file(PAYLOAD_NULLS),
    }
    parts = [
        file
        for sent in channels.values()
        for file in [*sent["distortions"], *sent["cards"], sent["quality"], *sent["metrics"].values()]
    ]
    what, files = "the trials on random payloads", [PAYLOAD_TRIALS, PAYLOAD_NULLS]
    job = Job(
        functions.scores.gather_payloads,
        arguments,
        what=what,
        optional=parts,
        files=files,
        counts={"trials": trial_count(experiment, [PAYLOADS])},
    )
    yield "payloads", "", job

    # No more covers than the marks are scored on.
    most = max(
        experiment.payload_pairs,
        *(experiment.corpora[name].pairs or config.pairs for name in experiment.evaluated),
    )
    sample = quality_settings(experiment) | {"pairs": min(config.visibility.pairs, most)}
    arguments = {
        "covers": "covers:test",
        "size": config.cover_size,
        "quality": sample,
        "out": layout.file(JPEG_SCORES),
    }
    spare = spare_records(experiment, layout, sample)
    what, files = "the scores of JPEG 90", [JPEG_SCORES]
    yield (
        "yardstick",
        "",
        Job(
            functions.scores.jpeg_scores,
            arguments,
            what=what,
            optional=spare,
            files=files,
            counts={"scored": sample["pairs"]},
        ),
    )


def _metric_jobs(
    experiment: Experiment,
    layout: Layout,
    entrant: str,
    sources: Mapping[str, list[str]],
    counts: Mapping[str, float],
    payload: dict[str, Any] | None = None,
    optional: Collection[str] = (),
) -> Jobs:
    """A job for each of the config's `metrics`, so that it fails, and is outdated, alone.

    `sources` holds what each kind of metric reads.
    """
    for name, card in experiment.metrics.items():
        if files := sources.get(card.metric.kind):
            # Without what only styles its table.
            unused = {"description": True, "experiments": True, "metric": {"heading", "unit", "format"}}
            arguments = {
                "card": card.model_dump(mode="json", by_alias=True, exclude=unused),  # type: ignore[arg-type]
                "sources": files,
                "protocol": experiment.config.model_dump(include={"seed", "psnr", "cover_size"}),
                "payload": payload,
                "out": layout.output("metric", f"{name}/{entrant}"),
            }
            job = Job(
                functions.scores.metric,
                arguments,
                [file for file in files if file not in optional],
                gpus=int(card.metric.gpu),
                what=f"the metric {name}",
                optional=[file for file in files if file in optional],
                counts=counts,
            )
            yield "metric", f"{name}/{entrant}", job


def _by_metric(jobs: Iterable[tuple[str, str, Job]]) -> dict[str, str]:
    return {job.arguments["card"]["name"]: job.arguments["out"] for _, _, job in jobs}
