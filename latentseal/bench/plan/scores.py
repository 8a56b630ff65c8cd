"""The jobs that score the marked photos and the trials, and gather every method's rows."""

from latentseal.bench.plan.conditions import optional_assets, plugins_of, protocol_of, quality_settings
from latentseal.bench.plan.entrant import entrant
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.plan.preparation import MAIN_PRIORITY
from latentseal.bench.plan.sizes import pair_count, trial_count
from latentseal.bench.plan.trials import metric_card
from latentseal.bench.results.layout import PAYLOADS, RANDOM
from latentseal.bench.results.records import the_method

TEXT = "_text"
"""In place of a corpus, for a metric that is taken on all of a method's corpora."""


def _has_bare_channel(experiment: Experiment, channel: str) -> bool:
    """If all the entrants that share a channel carry text, its marks are scored there."""
    return not all(name in experiment.methods for name in experiment.channels()[channel])


def metrics_of(experiment: Experiment, method: str, corpus: str) -> list[str]:
    """Return the config's `metrics` that apply to TEXT or to PAYLOADS."""
    kinds = {"text", "image"}
    if corpus == PAYLOADS:
        kinds = {"bits", "image"} if _has_bare_channel(experiment, method) else {"bits"}
    return [name for name, card in experiment.metrics.items() if card.metric.kind in kinds]


def quality(experiment: Experiment, method: str, corpus: str) -> Job:
    has_text = entrant(experiment, method, corpus).has_text
    perceptual = quality_settings(experiment) if has_text or _has_bare_channel(experiment, method) else {}
    counts = {"pairs": pair_count(experiment, corpus)}
    if perceptual.get("metrics"):
        counts["scored"] = min(counts["pairs"], experiment.config.visibility.pairs)
    arguments = {
        "corpus": corpus if has_text else RANDOM,
        "protocol": protocol_of(experiment.config),
        "quality": perceptual,
    }
    return Job(
        "stages.scores:score_quality",
        arguments,
        what=f"the image quality of {method}",
        optional_assets=optional_assets(experiment, perceptual),
        counts=counts,
    )


def yardstick(experiment: Experiment) -> Job:
    config = experiment.config
    # It takes no more covers than the marks are scored on.
    pairs = [experiment.corpora[name].pairs or config.pairs for name in experiment.evaluated]
    count = min(config.visibility.pairs, max(experiment.payload_pairs, *pairs))
    sample = quality_settings(experiment) | {"pairs": count}
    return Job(
        "stages.scores:score_yardstick",
        {"covers": "covers:test", "size": config.cover_size, "quality": sample},
        what="the scores of JPEG 90",
        optional_assets=optional_assets(experiment, sample),
        counts={"scored": count},
    )


def score(experiment: Experiment, scope: str, method: str, corpus: str, shard: str) -> Job:
    sbert = experiment.config.sbert
    return Job(
        "stages.scores:score",
        {"sbert": sbert},
        what=the_method(method),
        optional_assets=optional_assets(experiment, sbert),
        priority=MAIN_PRIORITY if scope else 0,
        libraries=["sentence_transformers"] if sbert else [],
        counts={"trials": trial_count(experiment, [corpus], for_main=bool(scope)) / experiment.config.shards},
    )


def gather_scores(experiment: Experiment, scope: str, method: str) -> Job:
    arguments = {
        "method": method,
        "corpora": experiment.evaluated,
        "attacks": experiment.main_attacks if scope else experiment.attack_names,
    }
    return Job(
        "stages.scores:gather_scores",
        arguments,
        what=the_method(method),
        priority=MAIN_PRIORITY if scope else 0,
        counts={"trials": trial_count(experiment, experiment.evaluated, for_main=bool(scope))},
    )


def metric(experiment: Experiment, method: str, corpus: str, metric: str) -> Job:
    card = metric_card(experiment, metric)
    arguments = {
        "card": card,
        "protocol": experiment.config.model_dump(include={"seed", "psnr", "cover_size"}),
        "payload": entrant(experiment, method, corpus).card["payload"] if corpus == PAYLOADS else None,
    }
    return Job(
        "stages.scores:metric",
        arguments,
        what=f"the metric {metric}",
        plugins=plugins_of(card, "metric"),
        gpus=int(card["metric"]["gpu"]),
        counts={"trials": trial_count(experiment, [corpus] if corpus == PAYLOADS else experiment.evaluated)},
    )


def samples(experiment: Experiment, scope: str) -> Job:
    methods = experiment.main_methods if scope else experiment.methods
    metrics = {method: [] if scope else metrics_of(experiment, method, TEXT) for method in methods}
    return Job(
        "stages.scores:gather_samples",
        {"metrics": metrics, "results": experiment.results},
        what="the trials on text",
        reads_records=True,
        priority=MAIN_PRIORITY if scope else 0,
        counts={"trials": trial_count(experiment, experiment.evaluated, for_main=bool(scope))},
    )


def score_payloads(experiment: Experiment, method: str) -> Job:
    one = entrant(experiment, method, PAYLOADS)
    arguments = {
        "spec": {"name": method, "payload": one.card["payload"]},
        "attacks": experiment.attack_names,
        "metrics": metrics_of(experiment, method, PAYLOADS),
        "seed": experiment.config.seed,
    }
    counts = {"trials": trial_count(experiment, [PAYLOADS])}
    return Job("stages.scores:score_payloads", arguments, what=one.what, counts=counts)


def payloads(experiment: Experiment) -> Job:
    return Job(
        "stages.scores:gather_payloads",
        {"channels": [*experiment.channels()], "results": experiment.results},
        what="the trials on random payloads",
        reads_records=True,
        counts={"trials": trial_count(experiment, [PAYLOADS])},
    )
