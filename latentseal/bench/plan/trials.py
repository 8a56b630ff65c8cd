"""The jobs that mark, attack and read, whether they send text or random payloads."""

from dataclasses import replace
from typing import Any

from latentseal.bench.evaluation.protocol import PlannedAttack
from latentseal.bench.plan.attacks import DISTORTIONS
from latentseal.bench.plan.conditions import attack_plugins, plugins_of, protocol_of
from latentseal.bench.plan.entrant import ATTACKED, Entrant, entrant
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.plan.preparation import MAIN_PRIORITY
from latentseal.bench.plan.sizes import trial_count
from latentseal.bench.results.records import the_attack


def fingerprint(experiment: Experiment, card: str, role: str) -> Job:
    if role == "attack":
        given = experiment.attack_cards[card].model_dump(mode="json", by_alias=True)
    elif role == "metric":
        given = metric_card(experiment, card)
    else:
        given = experiment.card(card, experiment.evaluated[0])
    arguments = {"role": role, "part": given[role], "payload": given.get("payload")}
    return Job("stages.fingerprint:write_answers", arguments, priority=MAIN_PRIORITY)


def metric_card(experiment: Experiment, name: str) -> dict[str, Any]:
    """Without what only styles its table."""
    unused: Any = {"description": True, "experiments": True, "metric": {"heading", "unit", "format"}}
    return experiment.metrics[name].model_dump(mode="json", by_alias=True, exclude=unused)


def _shard(experiment: Experiment, shard: str) -> list[int]:
    shards = experiment.config.shards
    return [range(shards)[int(shard)], shards]


def _marking_job(experiment: Experiment, one: Entrant, function: str, arguments: dict[str, Any]) -> Job:
    """A job that builds the channel, or the whole method."""
    return Job(
        function,
        {"spec": one.marker, "protocol": protocol_of(experiment.config), **arguments},
        what=one.what,
        plugins=one.plugins,
        gpus=one.gpus,
        priority=MAIN_PRIORITY if one.is_in_main else 0,
    )


def _coding_job(experiment: Experiment, one: Entrant, function: str, arguments: dict[str, Any]) -> Job:
    """A job that builds the codec."""
    codec = one.card["codec"]
    return Job(
        function,
        {
            "spec": {"codec": codec, "payload": one.card["payload"]},
            "seed": experiment.config.seed,
            **arguments,
        },
        what=one.what,
        plugins=plugins_of(one.card, "codec"),
        gpus=int(bool(codec and codec["gpu"])),
        priority=MAIN_PRIORITY if one.is_in_main else 0,
    )


def try_method(experiment: Experiment, method: str, corpus: str) -> Job:
    one = entrant(experiment, method, corpus)
    covers = {"covers": "covers:test"} if one.card["channel"] else {}
    # It may serve several methods, so each of the jobs after it says what the results lack.
    return replace(_marking_job(experiment, one, "stages.marks:try_method", covers), what="")


def encode(experiment: Experiment, method: str, corpus: str, shard: str) -> Job:
    one = entrant(experiment, method, corpus)
    job = _coding_job(experiment, one, "stages.marks:encode", {"shard": _shard(experiment, shard)})
    return replace(job, counts={"pairs": one.pairs_in_a_shard()})


def mark(experiment: Experiment, method: str, corpus: str, shard: str) -> Job:
    one = entrant(experiment, method, corpus)
    function = "stages.marks:mark"
    arguments: dict[str, Any] = {"shard": _shard(experiment, shard)}
    if not one.has_text:
        function = "stages.marks:mark_payloads"
        arguments |= {
            "covers": "covers:test",
            "count": experiment.payload_pairs,
            "reuse_covers": experiment.config.payloads.pairs is not None,
        }
    job = _marking_job(experiment, one, function, arguments)
    return replace(job, feeds_gpu=True, counts={"pairs": one.pairs_in_a_shard()})


def read_covers(experiment: Experiment, method: str, corpus: str, shard: str) -> Job:
    one, config = entrant(experiment, method, corpus), experiment.config
    counts = [experiment.corpora[name].pairs or config.pairs for name in experiment.evaluated]
    count = max(*counts, config.derived_pairs or 0, experiment.payload_pairs)
    arguments = {
        "spec": {"channel": one.card["channel"]},
        "covers": "covers:test",
        "count": count,
        "size": config.cover_size,
        "shard": _shard(experiment, shard),
    }
    return Job(
        "stages.trials:read_covers",
        arguments,
        plugins=one.plugins,
        gpus=one.gpus,
        priority=MAIN_PRIORITY if one.is_in_main else 0,
        counts={"pairs": count / config.shards},
    )


def _most_attacked(experiment: Experiment, one: Entrant) -> int | None:
    return None if one.has_text else experiment.config.payloads.attacked.get(one.method)


def _as_arguments(attacks: list[PlannedAttack]) -> list[dict[str, Any]]:
    return [attack.model_dump(mode="json", by_alias=True) for attack in attacks]


def attack(experiment: Experiment, method: str, corpus: str, attack: str, shard: str) -> Job:
    one = entrant(experiment, method, corpus)
    (planned,) = one.groups[attack]
    most = min(filter(None, [one.limit(planned).pairs, _most_attacked(experiment, one)]), default=None)
    return Job(
        "stages.trials:attack",
        {"attacks": _as_arguments([planned]), "pair_limit": most, "seed": experiment.config.seed},
        what=the_attack(planned.name, on_payloads=not one.has_text),
        plugins=attack_plugins(experiment, planned.parts),
        attack_cards=[*planned.parts],
        counts={"trials": one.pairs_in_a_shard(most)},
        costs_like=attack,
    )


def transmit(experiment: Experiment, method: str, corpus: str, attack: str, shard: str) -> Job:
    one = entrant(experiment, method, corpus)
    if attack == ATTACKED:
        return _extract(experiment, one)
    attacks = one.groups[attack]
    cards, limit = attacks[0].parts, one.limit(attacks[0]).pairs
    arguments = {
        "attacks": _as_arguments(attacks),
        "pair_limit": limit,
        "attacked": _most_attacked(experiment, one),
    }
    job = replace(
        _marking_job(experiment, one, "stages.trials:transmit", arguments),
        priority=MAIN_PRIORITY if one.is_in_main and attack == DISTORTIONS else 0,
        counts={"trials": len(attacks) * one.pairs_in_a_shard(limit)},
        costs_like=f"{method} {attack}",
    )
    if not cards:
        return replace(job, grows_by=["attacks"], feeds_gpu=True)
    return replace(
        job,
        what=the_attack(attacks[0].name, on_payloads=not one.has_text),
        plugins=[*one.plugins, *attack_plugins(experiment, cards)],
        gpus=int(one.gpus or any(part.gpu for part in cards.values())),
        attack_cards=[*cards],
    )


def _extract(experiment: Experiment, one: Entrant) -> Job:
    attacks = [one.groups[group][0] for group in one.attacked_apart]
    arguments = {
        "spec": one.marker,
        "suites": {attack.name: attack.suite for attack in attacks},
        "seed": experiment.config.seed,
    }
    return Job(
        "stages.trials:extract",
        arguments,
        what=one.what,
        plugins=one.plugins,
        gpus=1,
        counts={"trials": sum(one.pairs_in_a_shard(one.limit(attack).pairs) for attack in attacks)},
        costs_like=f"{one.method} {ATTACKED}",
    )


def decode(experiment: Experiment, scope: str, method: str, corpus: str, shard: str) -> Job:
    one = entrant(experiment, method, corpus)
    trials = trial_count(experiment, [corpus], for_main=bool(scope))
    if one.puts_main_first and not scope:
        trials = max(1, trials - trial_count(experiment, [corpus], for_main=True))
    only = {"only": experiment.main_attacks} if scope else {}
    return replace(
        _coding_job(experiment, one, "stages.trials:decode", only),
        grows_by=["received", "under_cards", "known", "only"],
        priority=MAIN_PRIORITY if scope else 0,
        counts={"trials": trials / experiment.config.shards},
    )
