"""Recovery against the cosine."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import Table, number, pivot_sheet, split
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.rows import (
    BY_MESSAGE,
    LINES_BY_MESSAGE,
    TEXT_SCALES,
    by_item,
    headed,
    study_rows,
)

_MEASURES = {"exact": "Exact match (%)", "bleu4": "BLEU-4"}


def codec_channel(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, "method", "corpus", "cosine", "item", *TEXT_SCALES)
    data = by_item(rows, ["corpus", "cosine", "method"], TEXT_SCALES)
    sheets = [
        pivot_sheet(f"{corpus}: {name}", part, {"Cosine": "heading"}, "method", number(column))
        for (corpus,), part in split(headed(data, "cosine"), ["corpus"])
        for column, name in _MEASURES.items()
    ]
    title = "Codecs alone"
    caption = "No image: Gaussian noise leaves a set cosine to the sent payload."
    yield Table("codec_channel", title, f"{caption} {BY_MESSAGE}", data, sheets)

    corpus = ", ".join(data["corpus"].unique())
    parts = [
        Panel(data, column, corpus, style.PERCENT_Y | {"ylabel": name}) for column, name in _MEASURES.items()
    ]
    figure = style.curve_chart(
        parts, "cosine", results.entrants, "Cosine between the sent and the received payload"
    )
    yield Plot("codec_channel", title, f"{caption} {LINES_BY_MESSAGE}", figure)
