"""Claims that no table states directly, as functions of one of our tables."""

import pandas as pd

from latentseal.bench.paper.published import published
from latentseal.bench.stats.paired import both_ways

_ENOUGH_COVERS = 200
_BATCH_SIZES = 5


def bleu_leads(tests: pd.DataFrame) -> pd.DataFrame:
    """Whether `method` has significantly higher BLEU-4 than `rival`, for each pair both ways round.

    A lead that misses significance is not disproved, so the interval reaches 1 unless the rival wins.
    """
    both = both_ways(tests[tests["metric"] == "bleu4"])
    # With few covers no lead can be significant, which says nothing against the paper.
    few = both["n"] < _ENOUGH_COVERS
    caveat = ("too few covers: " + both["n"].astype(str)).where(few)
    leads, may_lead = (both["winner"] == both["method"]).astype(int), both["winner"] != both["rival"]
    return both.assign(leads=leads, leads_low=leads, leads_high=may_lead.astype(int), caveat=caveat)


def significant_leads(tests: pd.DataFrame) -> pd.DataFrame:
    """The number of the paper's attacks with such a lead."""
    attacks = published("robustness").lookup("attack", "bleu4")
    leads = bleu_leads(tests)
    groups = leads[leads["attack"].isin(attacks)].groupby(["corpus", "method", "rival"], sort=False)
    sums = {column: (column, "sum") for column in ("leads", "leads_low", "leads_high")}
    table = groups.agg(**sums, run=("leads", "size"), caveat=("caveat", "first")).reset_index()
    partial = "only " + table["run"].astype(str) + f" of the {len(attacks)} attacks were run"
    return table.assign(caveat=table["caveat"].where(table["run"] == len(attacks), partial))


def numpy_ratios(rotation: pd.DataFrame) -> pd.DataFrame:
    """Return the median ratio of the two NumPy generators' times over the batch sizes, for each dimension.

    With the paper's five batch sizes, the least and the greatest ratio are a 94% interval of that median.
    """
    timings = rotation.reindex(columns=["generator", "dimension", "batch", "ms", "hardware", "caveat"])
    fast, original = (timings[timings["generator"] == name] for name in ("np_fast", "np_orig"))
    both = fast.merge(original, on=["dimension", "batch"], suffixes=("", "_original"))
    both = both.assign(
        ratio=both["ms"] / both["ms_original"],
        caveat=both["caveat"].astype(object).combine_first(both["caveat_original"].astype(object)),
    )
    groups = both.groupby("dimension")
    table = groups["ratio"].agg(ratio="median", ratio_low="min", ratio_high="max", batches="size")
    table = table.join(groups[["hardware", "caveat"]].first()).reset_index()
    too_few = f"fewer than {_BATCH_SIZES} batch sizes"
    return table.assign(caveat=table["caveat"].where(table["batches"] >= _BATCH_SIZES, too_few))
