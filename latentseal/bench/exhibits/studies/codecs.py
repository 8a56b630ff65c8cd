"""Codecs on a simulated channel, capacity in real bits, and compressed lengths."""

from collections.abc import Iterator

from latentseal.bench.exhibits import style
from latentseal.bench.exhibits.inputs import Inputs
from latentseal.bench.exhibits.studies.common import BY_MESSAGE, TEXT_SCALES, by_item, headed, study_rows
from latentseal.bench.exhibits.style import Plot
from latentseal.bench.exhibits.table import INTERVALS, Table, count, list_sheets, number, pivot_sheet, split
from latentseal.bench.paper.published import published
from latentseal.bench.stats.intervals import PERCENT, estimate

_BUDGET_BITS = 256
_MEASURES = {"exact": "Exact match (%)", "bleu4": "BLEU-4"}


def codec_channel(inputs: Inputs) -> Iterator[Table | Plot]:
    rows = study_rows(inputs, "method", "corpus", "cosine", "item", *TEXT_SCALES)
    data = by_item(rows, ["corpus", "cosine", "method"], TEXT_SCALES)
    sheets = [
        pivot_sheet(f"{corpus}: {name}", part, {"Cosine": "heading"}, "method", number(column))
        for (corpus,), part in split(headed(data, "cosine"), ["corpus"])
        for column, name in _MEASURES.items()
    ]
    title = "Codecs alone"
    caption = f"No image: Gaussian noise leaves a set cosine to the sent payload. {BY_MESSAGE}"
    yield Table("codec_channel", title, caption, data, sheets)

    figure = None
    if len(data):
        figure, grid = style.panels([data["corpus"].iloc[0]] * len(_MEASURES), sharex=True)
        for axes, (column, name) in zip(grid, _MEASURES.items(), strict=True):
            style.curves(axes, data, "cosine", column, inputs.methods)
            axes.set(ylabel=name, ylim=style.PERCENT_LIMITS)
        style.finish(figure, x="Cosine between the sent and the received payload")
    yield Plot("codec_channel", title, caption, figure)


def capacity(inputs: Inputs) -> Iterator[Table | Plot]:
    rows = study_rows(inputs, "method", "attack", "id_bits", "cover", "exact")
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
        "A text codec spends more than four bits on each digit."
    )
    yield Table("capacity", title, f"{caption} {INTERVALS}", data, sheets)

    figure = None
    if parts:
        figure, grid = style.panels(list(parts), sharex=True, sharey=True)
        for axes, part in zip(grid, parts.values(), strict=True):
            style.curves(axes, part, "id_bits", "exact", inputs.methods)
            axes.set_ylim(*style.PERCENT_LIMITS)
        style.finish(figure, x="Random bits in the message", y="Exact match (%)")
    yield Plot("capacity", title, f"{caption} Vertical lines are 95% intervals by cover.", figure)


def bits_tokens(inputs: Inputs) -> Iterator[Table | Plot]:
    keys = ["label", "method", "corpus", "tokens"]
    rows = study_rows(inputs, *keys, "item", "bits")
    data = by_item(
        rows.assign(oversize=100.0 * (rows["bits"] > _BUDGET_BITS)), keys, {"bits": None, "oversize": PERCENT}
    )
    caption = f"Messages of exactly so many tokens, compressed whole by LLMZip. {BY_MESSAGE}"
    for name, column, title, axis in (
        ("bits_tokens", "bits", "Bits against tokens", "Mean compressed length (bits)"),
        (
            "oversize",
            "oversize",
            f"Messages above {_BUDGET_BITS} bits",
            f"Share above {_BUDGET_BITS} bits (%)",
        ),
    ):
        shown = {
            "Text": "label",
            "Method": "method",
            "Tokens": count("tokens"),
            axis: number(column),
            "Messages": count("n"),
        }
        columns = [*keys, "n", column, f"{column}_low", f"{column}_high"]
        yield Table(name, title, caption, data[columns], list_sheets(data, shown))  # type: ignore[arg-type]

        figure = None
        if len(data):
            figure, (axes,) = style.panels([""])
            style.curves(axes, data, "tokens", column, list(data["label"].unique()), series="label")
            if column == "bits":
                axes.axhline(_BUDGET_BITS, color="black", linestyle=":", label=f"{_BUDGET_BITS} bits")
            else:
                theirs = published("oversize").lookup("tokens", "oversize")
                axes.plot(
                    list(theirs), list(theirs.values()), label="paper: WikiText, OPT-125M", **style.PAPER
                )
            style.finish(figure, x="Tokens in the message", y=axis)
        yield Plot(name, title, caption, figure)
