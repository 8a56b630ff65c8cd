"""The share of messages that arrive whole through each channel, with paired tests."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.drawing.table import (
    Column,
    Table,
    count,
    list_sheets,
    number,
    p_value,
    pivot_sheet,
    span,
)
from latentseal.bench.drawing.trials import SUITE_MEANS, averaged_suites, failed, failure_note, pool_suites
from latentseal.bench.results.reader import Results, in_order, suite_members
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.stats.paired import both_ways, compare_methods, mark_best
from latentseal.bench.studies.rows import study_rows

_TEST = {"exact": "mcnemar"}


def draw(results: Results) -> Iterator[Table]:
    run = results.provenance
    rows = study_rows(results, "method", "attack", "suite", "cover", "sample", "size", "bits", "exact")
    left_out = rows.loc[rows["attack"].isna(), "method"].unique()
    rows = rows.dropna(subset="attack").astype({"method": str})
    # Methods that share a channel have the same trials, and would be each other's rivals.
    channels = {run.channel_of(name): name for name in reversed(rows["method"].unique())}
    rows = rows[rows["method"].isin(channels.values())]
    rows = rows.assign(method=in_order(rows["method"]), corpus=0)
    pooled = pool_suites(rows, averaged_suites(suite_members(rows, run), rows))
    frames, sheets = [], []
    for condition, trials in (("suite", pooled), ("attack", rows)):
        tests = compare_methods(trials, condition, _TEST)
        means = estimate(trials, [condition, "method", "size", "bits"], {"exact": PERCENT})
        means = _with_rival(mark_best(means, tests, [condition], _TEST), tests, condition)
        frames.append(means)
        lines = {condition.capitalize(): condition}
        sheets.append(pivot_sheet(f"By {condition}", means, lines, "method", number("exact")))
        columns: dict[str, str | Column] = {
            **lines,
            "A": "method_a",
            "B": "method_b",
            "A − B": number("mean_difference", "+.1f"),
            "p": p_value("exact"),
            "Trials": count("pairs"),
        }
        shown = tests.assign(p_holm_exact=tests["p_holm"], winner_exact=tests["winner"])
        sheets += list_sheets(shown, columns, title=f"Paired tests, by {condition}")
    data = pd.concat(frames, ignore_index=True)
    caption = (
        f"The share (%) of random {span(rows['bits']) + '-bit ' if len(rows) else ''}messages that arrive "
        "whole. Each channel carries the same ones in a polar code of its own length, which is decoded from "
        f"soft values. A shared channel goes by its first method's name. {SUITE_MEANS} Brackets are 95% "
        "intervals by cover. Bold: significantly better than every other channel (McNemar's test by cover, "
        f"Holm-corrected p < 0.05).{failure_note(failed(rows).sum())}"
    )
    if len(left_out):
        caption += f" Without a channel of so many values: {', '.join(left_out)}."
    data = data[["suite", "attack", *data.columns.drop(["suite", "attack"])]]
    yield Table("equal_payload", "Channels at an equal payload", caption, data, sheets)


def _with_rival(means: pd.DataFrame, tests: pd.DataFrame, condition: str) -> pd.DataFrame:
    """Add `rival`, the best of the other channels, and `p_holm` of the test against it."""
    both, keys = both_ways(tests), [condition, "method"]
    both["lead"] = both["mean_difference"].where(both["method"] == both["method_a"], -both["mean_difference"])
    closest = both.sort_values("lead", kind="stable").drop_duplicates(keys).set_index(keys)
    return means.join(closest[["rival", "p_holm"]], on=keys).astype(means.dtypes[keys].to_dict())
