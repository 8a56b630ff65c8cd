"""The config key `seeds`: a copy of each model, and of each method that names one, for each further seed."""

from collections.abc import Mapping
from typing import Any

from latentseal.bench.config import Config, ModelConfig
from latentseal.bench.results.provenance import seed_copy, seed_of_copy
from latentseal.cards.references import find_references, map_references, spelt
from latentseal.cards.schema import MethodCard
from latentseal.errors import LatentSealError


def seed_copies(
    config: Config, entrants: Mapping[str, MethodCard], models: Mapping[str, ModelConfig]
) -> tuple[dict[str, MethodCard], dict[str, ModelConfig]]:
    """Return the copies. The originals stay as they are, and are those of the config's own `seed`."""
    further = [seed for seed in config.seeds if seed != config.seed]
    if not further:
        return {}, {}
    for name in [*entrants, *models]:
        if seed_of_copy(name, config.seeds):
            raise LatentSealError(f"seeds: the name '{name}' is kept for another seed's copy.")
    for name, model in models.items():
        if model.settings["seed"] != config.seed:
            raise LatentSealError(f"seeds: the model '{name}' sets a seed of its own. Remove one of the two.")
    trained = {name: card for name, card in entrants.items() if _is_trained(card)}
    method_copies, model_copies = {}, {}
    for seed in further:
        for name, card in trained.items():
            parts = {
                role: part.model_copy(update={"args": _with_copies(part.args, seed)})
                for role, part in card.parts().items()
            }
            method_copies[seed_copy(name, seed)] = card.model_copy(
                update={"name": seed_copy(name, seed), **parts}
            )
        for name, model in models.items():
            settings = _with_copies(model.settings, seed) | {"seed": seed}
            model_copies[seed_copy(name, seed)] = model.model_copy(update={"settings": settings})
    return method_copies, model_copies


def _is_trained(card: MethodCard) -> bool:
    references = find_references([part.args for part in card.parts().values()])
    return any(kind == "model" for kind, _ in references)


def _with_copies(value: Any, seed: int) -> Any:
    return map_references(
        value, lambda kind, name: spelt(kind, seed_copy(name, seed) if kind == "model" else name)
    )
