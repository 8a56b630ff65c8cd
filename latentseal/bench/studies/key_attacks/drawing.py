"""What the key withstands."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import INTERVALS, Column, Table, count, list_sheets, number
from latentseal.bench.drawing.trials import failed, failure_note
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import COSINE, PERCENT
from latentseal.bench.studies.rows import BY_MESSAGE, LINES_BY_MESSAGE, TEXT_SCALES, by_item, study_rows

_OUTCOMES: dict[str, str | Column] = {
    "Cosine": number("cosine", ".3f"),
    "BLEU-4": number("bleu4"),
    "Exact match (%)": number("exact"),
}


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, "method", "threat", "known_pairs", "item", "cosine", "trusted", *TEXT_SCALES)
    scales = {"cosine": COSINE, **TEXT_SCALES}

    # A forgery that failed for a bad photo is no credit to the key.
    copies = by_item(
        rows[(rows["threat"] == "copy") & ~failed(rows)], ["method"], scales | {"trusted": PERCENT}
    )
    columns = {"Method": "method", **_OUTCOMES, "Trusted (%)": number("trusted"), "Photos": count("n")}
    caption = (
        "Without the key, a payload is extracted from one photo and embedded in another. The figures are "
        f"what the key's owner then reads there: high means that the forgery works. {INTERVALS}"
        f"{failure_note(failed(rows).sum(), 'are left out')}"
    )
    yield Table("copy_attack", "Copying a payload", caption, copies, list_sheets(copies, columns))

    data = by_item(rows[rows["threat"] == "known_pairs"], ["method", "known_pairs"], scales)
    columns = {"Method": "method", "Known pairs": count("known_pairs"), **_OUTCOMES}
    title = "Recovering the rotation from known pairs"
    caption = (
        "An attacker who knows the messages of some marked photos fits the rotation to them (orthogonal "
        "Procrustes, with simulated extraction noise), and reads other messages with it."
    )
    yield Table("known_pairs", title, f"{caption} {BY_MESSAGE}", data, list_sheets(data, columns))

    parts = [
        Panel(data, "cosine", settings={"ylabel": "Cosine to the secret"}),
        Panel(data, "exact", settings={"ylabel": "Secrets read exactly (%)"}),
    ]
    figure = style.curve_chart(
        parts, "known_pairs", results.entrants, "Marked photos whose messages are known"
    )
    yield Plot("known_pairs", title, f"{caption} {LINES_BY_MESSAGE}", figure)
