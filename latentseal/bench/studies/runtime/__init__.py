from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import MethodStudy


class Runtime(MethodStudy):
    """The time that each part of a method takes for one photo, with its parameters and memory."""

    title = "Time and memory"
    tables = ("runtime",)
    on_demand = takes_channels = timed = True
    pairs: PositiveInt = 4
    size: int = Field(default=512, ge=32)
    """Photos are resized to this square, unless `cover_size` is set."""
    repeats: PositiveInt = 5
