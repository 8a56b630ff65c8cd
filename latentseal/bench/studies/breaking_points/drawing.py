"""Recovery against strength, and the strongest setting that nine in ten survive."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    LINES,
    Cell,
    Row,
    Table,
    count,
    formatted,
    number,
    pivot_sheet,
    split,
    summarise,
)
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.studies.rows import recovered_means, study_rows

SURVIVING = 90
_STEP = ["family", "axis", "step", "strength", "attack"]


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, *_STEP, "method", "cover", "exact")
    rows = rows.assign(family=in_order(rows["family"]))
    curves = estimate(rows, [*_STEP, "method"], {"exact": PERCENT})
    words = f"{recovered_means(results)} Marks are at {results.provenance.budget}."
    points = breaking_points(curves)
    sheets = [pivot_sheet("", points, {"Family": "axis"}, "method", _point, {"Covers": count("covers")})]
    caption = (
        f"The strongest setting at which {SURVIVING}% are recovered, as they are at every milder one. "
        f"'none': not even the mildest. 'all, to': the mark outlasts the ladder. {words} These are the "
        "rates seen, so with few covers a point can move by a step or more; tables/breaking_curves has "
        "their intervals."
    )
    yield Table("breaking_points", f"Where fewer than {SURVIVING}% survive", caption, points, sheets)

    title = "Recovery against strength"
    steps = curves.assign(setting=curves["strength"].map("{:g}".format))
    sheets = [
        pivot_sheet(str(axis), part, {"Strength": "setting"}, "method", number("exact"))
        for (axis,), part in split(steps, ["axis"])
    ]
    summary = summarise(
        f"In percent, averaged over the settings of each family. {words} "
        f"Each setting is in breaking_curves.csv. {INTERVALS}",
        estimate(rows, ["family", "axis", "method"], {"exact": PERCENT}),
        {"Family": "axis"},
        {"": number("exact")},
        ["method"],
    )
    yield Table("breaking_curves", title, f"In percent. {words} {INTERVALS}", curves, sheets, summary)
    figure = _draw(curves, results.entrants) if len(curves) else None
    yield Plot(
        "breaking_points", title, f"{words} Settings are evenly spaced, the mildest first. {LINES}", figure
    )


def breaking_points(curves: pd.DataFrame) -> pd.DataFrame:
    """A row per family and method: the last step survived, if any, and the first one that was not."""
    keys = ["family", "axis", "method"]
    steps = curves.sort_values(["family", "step", "method"]).set_index(keys)
    survived = (steps["exact"] >= SURVIVING - 1e-9).groupby(keys, observed=True).cummin()
    last = steps[survived].groupby(keys, observed=True).tail(1)
    first_lost = steps[~survived].groupby(keys, observed=True).head(1)
    covers = steps.groupby(keys, observed=True, sort=False)["covers"].min()
    table = last[["attack", "strength", "exact", "exact_low", "exact_high"]].reindex(covers.index)
    table = table.assign(fails_at=first_lost["strength"], covers=covers).reset_index()
    return table.assign(method=in_order(table["method"]))


def _point(row: Row) -> Cell:
    if pd.isna(row["strength"]):
        return Cell("none")
    return Cell(("all, to " if pd.isna(row["fails_at"]) else "") + formatted(row["strength"], "g"))


def _draw(curves: pd.DataFrame, methods: list[str]) -> Figure:
    families = [part for _, part in split(curves, ["family"])]
    figure, grid = style.panels([""] * len(families), height=1.2, sharey=True)
    room = style.characters(style.WIDTH / 3 - 0.3)
    for axes, part in zip(grid, families, strict=True):
        style.curves(axes, part, "step", "exact", methods)
        axes.axhline(SURVIVING, linestyle=":", label=f"{SURVIVING}%", **style.ink(0.8))
        steps = part.drop_duplicates("step")
        names = [f"{strength:g}" for strength in steps["strength"]]
        every = math.ceil(len(names) * (max(map(len, names)) + 0.5) / room)
        axes.set_xticks(steps["step"][::every], names[::every])
        axes.set(xlabel=style.label(part["axis"].iloc[0], wrap=room), ylim=style.PERCENT_LIMITS)
    return style.finish(figure, y="Recovered (%)")
