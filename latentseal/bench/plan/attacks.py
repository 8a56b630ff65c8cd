"""From the suites, attacks and chains that a config names, to the attacks that run."""

from collections.abc import Iterator, Mapping

import attacks
from attacks import adversarial
from latentseal.bench.config import Config
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY, PlannedAttack
from latentseal.bench.studies.adversarial import Adversarial
from latentseal.cards.registry import Registry
from latentseal.cards.schema import AttackCard
from latentseal.errors import LatentSealError, suggest

DISTORTIONS = "distortions"


def _cards(config: Config, registry: Registry) -> dict[str, AttackCard]:
    cards = dict(registry.attacks)
    for name, changes in config.attack_cards.items():
        where = f"attack_cards.{name}"
        if (base := registry.attacks.get(changes.card or name)) is None:
            hint = suggest(changes.card or name, registry.attacks)
            raise LatentSealError(f"{where}: unknown attack card '{changes.card or name}'. {hint}")
        cards[name] = base.renamed(name).model_copy(
            update={"attack": base.attack.with_args(changes.args, where)}
        )
    return cards


def _expand(
    names: list[str], suites: dict[str, list[str]], within: tuple[str, ...] = ()
) -> Iterator[tuple[str, str]]:
    """Each attack, and the outermost suite that named it."""
    for name in names:
        if name in within:
            raise LatentSealError(f"suites.{name}: the suite contains itself.")
        if name in suites:
            yield from _expand(suites[name], suites, (*within, name))
        else:
            yield name, within[0] if within else ""


def _suites(config: Config, registry: Registry) -> dict[str, list[str]]:
    suites = {**attacks.SUITES, **config.suites}
    for suite in {card.suite for card in registry.attacks.values()} - suites.keys():
        suites[suite] = [name for name, card in registry.attacks.items() if card.suite == suite]
    return (
        suites
        if adversarial.SUITE in _cards(config, registry)
        else {adversarial.SUITE: [*adversarial.NAMES]} | suites
    )


def _is_adversarial(name: str, cards: Mapping[str, AttackCard]) -> bool:
    """A study runs such an attack, since it needs the method. A user's card of that name comes first."""
    return adversarial.is_adversarial(name) and name not in cards


def with_adversarial_study(config: Config, registry: Registry) -> Config:
    """With the study that runs the adversarial attacks among its `attacks`."""
    cards, given = _cards(config, registry), config.studies.adversarial or Adversarial()
    expanded = _expand(config.attacks, _suites(config, registry))
    if not (named := [name for name, _ in expanded if _is_adversarial(name, cards)]):
        return config
    named += given.attacks if "attacks" in given.model_fields_set else []
    study = given.model_copy(update={"attacks": [*dict.fromkeys(named)]})
    return config.model_copy(update={"studies": config.studies.model_copy(update={"adversarial": study})})


def list_suites(config: Config, registry: Registry) -> dict[str, list[str]]:
    """Every attack of each suite that the config names, even those that an earlier suite holds too."""
    suites, cards = _suites(config, registry), _cards(config, registry)
    listed = {
        name: [
            *dict.fromkeys(
                attack for attack, _ in _expand([name], suites) if not _is_adversarial(attack, cards)
            )
        ]
        for name in config.attacks
        if name in suites
    }
    return {name: members for name, members in listed.items() if members or not suites[name]}


def plan_attacks(
    experiment: str, config: Config, registry: Registry
) -> tuple[dict[str, list[PlannedAttack]], dict[str, AttackCard]]:
    """The groups, and the cards that they use. Distortions share a job.

    An attack from a card has a job of its own, so that it fails, and is outdated, alone.
    """
    cards = _cards(config, registry)
    suites = _suites(config, registry)
    joining = [name for name, card in registry.attacks.items() if config.admits(card, experiment)]

    planned: dict[str, PlannedAttack] = {}
    for name, suite in _expand([*config.attacks, *joining, "identity"], suites):
        if _is_adversarial(name, cards):
            continue
        steps = name.split("+")
        for step in steps:
            _check_step(step, cards, suites)
        used = [cards[step] for step in steps if step in cards]
        parts = {card.name: card.attack for card in used}
        planned.setdefault(
            name, PlannedAttack(name=name, suite=suite or (used[0].suite if used else "custom"), parts=parts)
        )
    planned |= {name: PlannedAttack(name=name, suite="controls") for name in (UNMARKED, WRONG_KEY)}

    groups: dict[str, list[PlannedAttack]] = {DISTORTIONS: []}
    for attack in planned.values():
        groups.setdefault(f"{attack.suite}/{attack.name}" if attack.parts else DISTORTIONS, []).append(attack)
    of_cards = {attack.suite for attack in planned.values() if attack.parts}
    for suite in config.limits.keys() - of_cards:
        hint = suggest(suite, of_cards)
        raise LatentSealError(f"limits: '{suite}' is not a suite of attack cards in this experiment. {hint}")
    return groups, {name: cards[name] for attack in planned.values() for name in attack.parts}


def _check_step(step: str, cards: dict[str, AttackCard], suites: dict[str, list[str]]) -> None:
    if _is_adversarial(step, cards):
        raise LatentSealError(
            f"attacks: '{step}' runs at several strengths, so it cannot be part of a chain."
        )
    try:
        if step not in cards:
            attacks.distortion(step, other_names=[*cards, *suites, *adversarial.NAMES])
    except attacks.UnknownAttackError as error:
        raise LatentSealError(f"attacks: {error}") from error
