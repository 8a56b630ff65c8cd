"""What defines a trial, in a form that the Snakefile can import cheaply."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import Field, model_validator

from latentseal.cards.schema import MethodCard, Part
from latentseal.keys import derive_seed
from latentseal.metrics import Budget
from latentseal.metrics.catalog import assets_of
from latentseal.protocols import PayloadSpec
from latentseal.support.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

UNMARKED = "unmarked"
WRONG_KEY = "wrong_key"


class Protocol(Settings):
    """The conditions that all methods share."""

    seed: int
    psnr: float
    cover_size: int | None = None
    budget: Budget | None = None
    """Without one, every mark is held to `psnr`. With one, `psnr` is what a channel is first asked for."""
    assets: dict[str, Path] = Field(default_factory=dict)
    """The assets that the budget's metric needs."""

    @property
    def held_to(self) -> list[str]:
        """The budget's own metric. It is taken on every image, to show that the budget was met."""
        return [self.budget.metric] if self.budget and self.budget.metric else []

    def at_psnr(self, psnr: float, **changes: Any) -> "Protocol":
        return self.model_copy(update={"psnr": psnr, "budget": None, **changes})


class Shard(NamedTuple):
    """One job's share of the covers."""

    number: int
    shards: int

    def of(self, pairs: "pd.DataFrame") -> "pd.DataFrame":
        return pairs[pairs["cover_number"] % self.shards == self.number]


class MethodSpec(Settings):
    """The parts of a method's card that a job needs, so that a change to another does not outdate it."""

    name: str = ""
    payload: PayloadSpec | None = None
    codec: Part | None = None
    channel: Part | None = None
    method: Part | None = None

    @classmethod
    def of(cls, card: MethodCard) -> "MethodSpec":
        """Unlike the card, it can be used without the modules of a part that is never built."""
        return cls(name=card.name, payload=card.payload, **card.parts())


class QualitySettings(Settings):
    """The perceptual scores to take, beyond PSNR and SSIM."""

    metrics: tuple[str, ...] = ()
    pairs: int = 0
    """On so many of each corpus's first pairs."""
    assets: dict[str, Path] = Field(default_factory=dict)
    """The assets that the metrics need."""

    @model_validator(mode="before")
    @classmethod
    def _without_what_could_not_be_had(cls, given: Any) -> Any:
        """Such an asset arrives as None. The job that failed to fetch it has named the metric."""
        if not isinstance(given, dict) or all((assets := given.get("assets", {})).values()):
            return given
        here = {name: path for name, path in assets.items() if path}
        metrics = [name for name in given["metrics"] if set(assets_of(name)) <= here.keys()]
        return given | {"metrics": metrics, "assets": here}


def benchmark_key(seed: int, wrong: bool = False) -> str:
    """The key of a run. It follows from the public seed, so it is no secret."""
    return f"{derive_seed(seed, 'wrong key' if wrong else 'key'):016x}"


class PlannedAttack(Settings):
    name: str
    suite: str = "custom"
    parts: dict[str, Part] = Field(default_factory=dict)
    """The class of each step of the chain that comes from a card."""
