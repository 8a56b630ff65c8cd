"""Recovery against the bits in the ID."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import INTERVALS, Table, count, number, pivot_sheet, split
from latentseal.bench.drawing.trials import failed, failure_note
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.studies.rows import headed, study_rows


def capacity(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, "method", "attack", "id_bits", "cover", "exact")
    data = estimate(rows, ["attack", "id_bits", "method"], {"exact": PERCENT})
    parts = [Panel(part, "exact", attack, style.PERCENT_Y) for (attack,), part in split(data, ["attack"])]
    lines, beside = {"Bits in the ID": "heading"}, {"Covers": count("covers")}
    sheets = [
        pivot_sheet(str(part.title), headed(part.data, "id_bits"), lines, "method", number("exact"), beside)
        for part in parts
    ]
    title = "Capacity in real bits"
    caption = (
        "Exact match (%) for random IDs, written in hexadecimal and sent as text through the whole method. "
        f"A text codec spends more than four bits on each digit.{failure_note(failed(rows).sum())}"
    )
    yield Table("capacity", title, f"{caption} {INTERVALS}", data, sheets)

    figure = style.curve_chart(
        parts, "id_bits", results.entrants, "Random bits in the message", "Exact match (%)"
    )
    yield Plot("capacity", title, f"{caption} Lines are 95% intervals by cover.", figure)
