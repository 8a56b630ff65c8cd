from pydantic import PositiveInt

from latentseal.bench.results.layout import PROVENANCE
from latentseal.bench.studies.settings import Study


class AttackCost(Study):
    """What each of the experiment's attacks does to a photo, beside the marks that it removes."""

    title = "What the attacks cost"
    tables = figures = ("attack_cost",)
    reads = (PROVENANCE,)
    on_demand = reads_covers = takes_attacks = True
    pairs: PositiveInt = 8
    """The covers of so many pairs are attacked and scored."""
