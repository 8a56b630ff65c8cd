"""Compressed lengths, and the share that do not fit."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import Column, Table, count, list_sheets, number, span, summarise
from latentseal.bench.paper.published import published
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import PERCENT
from latentseal.bench.studies.rows import (
    BY_MESSAGE,
    LINES_BY_MESSAGE,
    by_item,
    has_corpus_like,
    headed,
    study_rows,
)

_BUDGET_BITS = 256


def bits_tokens(results: Results) -> Iterator[Table | Plot]:
    keys = ["label", "method", "corpus", "tokens"]
    rows = study_rows(results, *keys, "item", "bits")
    data = by_item(
        rows.assign(oversize=100.0 * (rows["bits"] > _BUDGET_BITS)), keys, {"bits": None, "oversize": PERCENT}
    )
    caption = "Messages of exactly so many tokens, compressed whole by LLMZip."
    for name, column, title, axis in (
        ("bits_tokens", "bits", "Bits against tokens", "Mean length (bits)"),
        (
            "oversize",
            "oversize",
            f"Messages above {_BUDGET_BITS} bits",
            f"Share above {_BUDGET_BITS} bits (%)",
        ),
    ):
        shown: dict[str, str | Column] = {
            "Text": "label",
            "Method": "method",
            "Tokens": count("tokens"),
            axis: number(column),
            "Messages": count("n"),
        }
        columns = [*keys, "n", column, f"{column}_low", f"{column}_high"]
        summary = summarise(
            f"{axis}, of {span(data['n'])} messages. {caption} {BY_MESSAGE}",
            headed(data, "tokens", "{} tokens"),
            {"Text": "label"},
            {"": number(column)},
            ["heading"],
        )
        yield Table(name, title, f"{caption} {BY_MESSAGE}", data[columns], list_sheets(data, shown), summary)

        figure = None
        if len(data):
            figure, (axes,) = style.panels([""])
            style.curves(axes, data, "tokens", column, list(data["label"].unique()), series="label")
            if column == "bits":
                axes.axhline(_BUDGET_BITS, linestyle=":", label=f"{_BUDGET_BITS} bits", **style.ink(0.8))
            elif has_corpus_like("wikitext", data["corpus"], results):
                theirs = published("oversize").lookup("tokens", "oversize")
                axes.plot(
                    list(theirs),
                    list(theirs.values()),
                    label="paper: WikiText, OPT-125M",
                    **style.paper_look(),
                )
            style.finish(figure, x="Tokens in the message", y=axis)
        yield Plot(name, title, f"{caption} {LINES_BY_MESSAGE}", figure)
