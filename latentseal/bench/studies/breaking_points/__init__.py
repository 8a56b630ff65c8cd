from pydantic import Field, PositiveInt, field_validator

from attacks import LADDERS
from latentseal.bench.studies.settings import MethodStudy
from latentseal.errors import suggest


class BreakingPoints(MethodStudy):
    """Each family of attacks at rising strength, until the marks fail."""

    title = "Breaking points"
    tables = ("breaking_points", "breaking_curves")
    figures = ("breaking_points",)
    on_demand = takes_channels = returns_trials = True
    pairs: PositiveInt = 20
    families: list[str] = Field(default=list(LADDERS), min_length=1)

    @field_validator("families")
    @classmethod
    def _are_known(cls, families: list[str]) -> list[str]:
        for name in set(families) - LADDERS.keys():
            raise ValueError(f"unknown family '{name}'. {suggest(name, LADDERS)}")
        return list(dict.fromkeys(families))

    def attack_names(self) -> list[str]:
        return [attack for family in self.families for attack in LADDERS[family]]
