"""From the methods that a config names or admits, to the cards that run and the networks that they train."""

from typing import Any

from latentseal.bench.config import Config, CorpusConfig, MethodConfig, ModelConfig, overlay
from latentseal.cards.references import find_references, map_references, spelt
from latentseal.cards.registry import Registry
from latentseal.cards.schema import MethodCard
from latentseal.cards.training import training_of
from latentseal.errors import LatentSealError, must_be_known

_REHEARSED_STEPS = 100
"""The most steps that a card's network trains for in a pilot, or in a run on random models."""


def for_corpus(value: Any, corpus: str) -> Any:
    """A copy with `{corpus}` filled in, in every reference."""
    return map_references(value, lambda kind, name: spelt(kind, name.replace("{corpus}", corpus)))


def chosen_methods(
    experiment: str, config: Config, registry: Registry, corpora: dict[str, CorpusConfig]
) -> tuple[dict[str, MethodCard], dict[str, str]]:
    """Return the cards, and a line on each one that is left out since the experiment cannot train it."""
    cards = {name: _changed_card(name, changes, registry) for name, changes in config.methods.items()}
    for name, card in registry.methods.items():
        if name not in cards and config.admits(card, experiment):
            cards[name] = card
    left_out = {}
    for name, card in [*cards.items()]:
        if lack := _lack_for_training(card, config, corpora):
            left_out[name] = f"The method '{name}' is left out, since this experiment has no {lack}."
            del cards[name]
    if not cards:
        raise LatentSealError(f"methods: none is left. {' '.join(left_out.values())}")
    return cards, left_out


def _changed_card(name: str, changes: MethodConfig, registry: Registry) -> MethodCard:
    """A config that sets a codec's arguments has chosen that codec, so the method takes no other's."""
    try:
        card = registry.card(changes.card or name)
        if changes.codec and not isinstance(changes.codec, str):
            card = registry.method(changes.card or name).model_copy(update={"codec_of": None})
    except LatentSealError as error:
        raise LatentSealError(f"methods.{name}: {error}") from error
    parts, updates = card.parts(), {}
    for role, given in changes.model_dump(exclude={"card"}, exclude_defaults=True).items():
        must_be_known(role, parts, "part", f"methods.{name}")
        if isinstance(given, str):
            updates["codec_of"] = given
        else:
            parts[role] = parts[role].with_args(given, f"methods.{name}.{role}")
    return card.renamed(name).model_copy(update=parts | updates)


def _lack_for_training(card: MethodCard, config: Config, corpora: dict[str, CorpusConfig]) -> str | None:
    """What the card needs and the config does not have, in words."""
    if card.name in config.methods and not card.awaits_training:
        return None  # The config has asked for it, so a missing model is the config's mistake.
    models = {model.replace("{corpus}", corpus) for model in config.models for corpus in corpora}
    args = [part.args for part in card.parts().values()]
    evaluated = [name for name, corpus in corpora.items() if corpus.evaluate]
    for kind, needed in find_references([for_corpus(args, corpus) for corpus in evaluated]):
        if kind == "covers" and needed not in config.covers:
            return f"covers '{needed}' to train it on"
        if kind == "model" and needed not in models:
            return f"model '{needed}'"
    return None


def with_networks(
    cards: dict[str, MethodCard], config: Config
) -> tuple[dict[str, MethodCard], dict[str, ModelConfig]]:
    """A card's `train` becomes a model of the method's name, which its channel then takes."""
    cards, models = dict(cards), {}
    for name, card in cards.items():
        channel = card.network
        if not (channel and (training := training_of(channel.args, f"methods.{name}: network"))):
            continue
        if name in config.models:
            raise LatentSealError(f"models.{name}: the method '{name}' trains a model of this name too.")
        model = training.as_model(channel.gpu)
        if config.meaningless and training.training.steps > _REHEARSED_STEPS:
            model = overlay(model, {"settings": {"training": {"steps": _REHEARSED_STEPS}}})
        models[name] = ModelConfig(**model)
        trained = channel.model_copy(update={"args": training.trained_args(channel.args, name)})
        cards[name] = card.model_copy(update={"channel": trained})
    return cards, models
