"""Recovery against the bits in the ID."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import INTERVALS, Table, count, number, pivot_sheet, split
from latentseal.bench.drawing.trials import failed, failure_note
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.studies.rows import headed, study_rows


def capacity(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, "method", "attack", "id_bits", "cover", "exact")
    data = estimate(rows, ["attack", "id_bits", "method"], {"exact": PERCENT})
    parts = {attack: part for (attack,), part in split(headed(data, "id_bits"), ["attack"])}
    sheets = [
        pivot_sheet(
            str(attack),
            part,
            {"Bits in the ID": "heading"},
            "method",
            number("exact"),
            {"Covers": count("covers")},
        )
        for attack, part in parts.items()
    ]
    title = "Capacity in real bits"
    caption = (
        "Exact match (%) for random IDs, written in hexadecimal and sent as text through the whole method. "
        f"A text codec spends more than four bits on each digit.{failure_note(failed(rows).sum())}"
    )
    yield Table("capacity", title, f"{caption} {INTERVALS}", data, sheets)

    figure = None
    if parts:
        figure, grid = style.panels(list(parts), sharex=True, sharey=True)
        for axes, part in zip(grid, parts.values(), strict=True):
            style.curves(axes, part, "id_bits", "exact", results.entrants)
            axes.set_ylim(*style.PERCENT_LIMITS)
        style.finish(figure, x="Random bits in the message", y="Exact match (%)")
    yield Plot("capacity", title, f"{caption} Lines are 95% intervals by cover.", figure)
