from pydantic import PositiveInt

from latentseal.bench.studies.settings import MethodStudy


class EqualPayload(MethodStudy):
    """Every channel carries the same random bits through a polar code, under the experiment's attacks."""

    title = "Channels at an equal payload"
    tables = ("equal_payload",)
    on_demand = takes_channels = takes_covers = takes_attacks = True
    pairs: PositiveInt = 32
    bits: PositiveInt = 32
