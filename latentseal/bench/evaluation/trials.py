"""What defines a trial, in a form that the Snakefile can import cheaply."""

from pydantic import Field

from attacks import SUITES
from latentseal.cards.registry import Part
from latentseal.keys import derive_seed
from latentseal.support.settings import Settings

UNMARKED = "unmarked"
WRONG_KEY = "wrong_key"


class Protocol(Settings):
    """The conditions that all methods share."""

    seed: int
    psnr: float
    cover_size: int | None = None


def benchmark_key(seed: int, wrong: bool = False) -> str:
    """The key of a run. It follows from the public seed, so it is no secret."""
    return f"{derive_seed(seed, 'wrong key' if wrong else 'key'):016x}"


class PlannedAttack(Settings):
    name: str
    suite: str = "custom"
    parts: dict[str, Part] = Field(default_factory=dict)
    """For the steps of its chain that come from cards."""

    @classmethod
    def named(cls, name: str) -> "PlannedAttack":
        """A distortion, in the built-in suite that has it."""
        return cls(name=name, suite=next((suite for suite in SUITES if name in SUITES[suite]), "custom"))
