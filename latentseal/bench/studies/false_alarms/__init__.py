from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import MethodStudy


class FalseAlarms(MethodStudy):
    """Unmarked photos under each of the experiment's attacks."""

    title = "False alarms"
    tables = ("false_alarms",)
    on_demand = takes_channels = takes_attacks = True
    pairs: PositiveInt = 32
    """The covers of so many pairs are read."""
    level: float = Field(default=0.01, gt=0, lt=1)
    """The false-positive rate that the thresholds on scores and on payloads are set for."""
    payload: str | None = Field(default=None, pattern="^[01]+$")
    """Your own fixed payload, in quotes. It is repeated or cut to each channel's size."""
    candidates: PositiveInt = 1000
    """Without a `payload`, the worst of so many random ones is taken."""
