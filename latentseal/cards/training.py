"""The training that a card's `network` asks for. `args` are those of the channel that it stands for."""

from collections.abc import Mapping
from typing import Any

from pydantic import NonNegativeInt, PositiveInt

from latentseal.support.yamlfile import check
from latentseal.watermark.neural.conventions import NetworkSettings
from latentseal.watermark.neural.recipes import NetworkRecipe

NETWORK_RECIPE = "latentseal.watermark.neural.recipes:NetworkRecipe"


class _Arguments(NetworkSettings):
    weights: str | None = None
    """Ready weights, or those that training starts from."""
    batch_size: PositiveInt = 16
    train: dict[str, Any] | None = None


class Training(NetworkRecipe):
    """A card's `train`: the recipe's settings, and what its job asks for."""

    gpus: NonNegativeInt | None = None
    threads: PositiveInt = 1

    def as_model(self, gpu: bool) -> dict[str, Any]:
        """An entry of a config's `models`. What the card leaves unset, such as the seed, stays unset."""
        return {
            "recipe": NETWORK_RECIPE,
            "settings": self.model_dump(mode="json", exclude={"gpus", "threads"}, exclude_unset=True),
            "gpus": int(gpu) if self.gpus is None else self.gpus,
            "threads": self.threads,
        }

    def trained_args(self, args: Mapping[str, Any], model: str) -> dict[str, Any]:
        """The channel's arguments once `model` is trained. By default it keeps training's last strength."""
        strength = self.strength.at(self.training.steps)
        return {"strength": strength, **args, "weights": f"model:{model}", "train": None}


def training_of(args: Mapping[str, Any], where: str) -> Training | None:
    """None for a network that is ready. Raises for any mistake that can be seen without building it."""
    given = check(_Arguments, args, where)
    if given.train is None:
        return None
    network = {key: value for key, value in args.items() if key not in ("weights", "batch_size", "train")}
    settings = {"start_from": given.weights or "", **given.train, "network": network}
    return check(Training, settings, f"{where}.train")
