from typing import Annotated

from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import MethodStudy


class Capacity(MethodStudy):
    """Random hexadecimal IDs, which no model can compress, as messages."""

    shown_by = "capacity"
    title = "Capacity"
    tables = ("capacity",)
    figures = ("capacity",)
    returns_trials = True
    pairs: PositiveInt = 32
    id_bits: list[Annotated[int, Field(gt=0, multiple_of=4)]] = Field(
        default=[32, 64, 96, 128, 160, 192, 256, 320]
    )
    attacks: list[str] = Field(default=["identity", "jpeg_60"])

    def attack_names(self) -> list[str]:
        return self.attacks
