"""The watermark itself: the cosine that it keeps, and how many bits get through."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from latentseal.bench.drawing import edits, style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    LINES,
    SCORES,
    Cell,
    Column,
    Row,
    Sheet,
    Table,
    count,
    formatted,
    list_sheets,
    number,
    span,
    summarise,
)
from latentseal.bench.drawing.trials import BY_SEVERITY, failed, failure_note, in_sections, zero_if_failed
from latentseal.bench.paper.published import published
from latentseal.bench.results.reader import UNATTACKED, Results
from latentseal.bench.stats.intervals import COSINE, PERCENT, estimate

LOST_LOCK = 0.5
BIT_BIN = 32
CAPACITY = 256

_COSINE_COLUMNS: dict[str, str | Column] = {
    "Attack": "attack",
    "Mean cosine": number("cosine", ".3f"),
    "Paper": number("paper", ".3f"),
    "SD": number("sd", ".3f"),
    "Lock lost (%)": number("lost_lock"),
    "Covers": count("covers"),
}


def draw(results: Results) -> Iterator[Table | Plot]:
    yield from _cosine(results.trials, results.methods)
    yield from _bits(results.trials, results.methods)
    yield from edits.draw(results)


def cosine_estimates(trials: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The mean cosine, its standard deviation, and the share of lost lock."""
    trials = trials.assign(cosine=zero_if_failed(trials, "cosine")).dropna(subset="cosine")
    trials = trials.assign(lost_lock=100.0 * (trials["cosine"] < LOST_LOCK))
    spread = trials.groupby(keys, observed=True)["cosine"].std().rename("sd")
    return estimate(trials, keys, {"cosine": COSINE, "lost_lock": PERCENT}).join(spread, on=keys)


def cosine_summary(data: pd.DataFrame, trials: pd.DataFrame, across: list[str], where: str) -> Sheet:
    """`cosine_estimates` in the shape of the paper's table."""

    def cell(row: Row) -> Cell:
        spread = "" if pd.isna(row["sd"]) else f"± {row['sd']:.3f}".replace("0.", ".")
        return Cell(formatted(row["cosine"], ".3f"), spread)

    shown = in_sections(data, BY_SEVERITY)
    failures = (failed(trials) & trials["attack"].isin(shown["attack"])).sum()
    caption = (
        f"Mean cosine between the sent and the extracted payload, on {span(shown['covers'])} covers, "
        f"{where}. The standard deviation follows ±.{failure_note(failures, 'count as 0')}"
    )
    return summarise(caption, shown, {"Transform": "transform"}, {"": cell}, across, "section")


def marked_images(trials: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row per marked image, which every attack on it repeats. A failed embedding left none."""
    return trials.dropna(subset="psnr").drop_duplicates([*keys, "corpus", "sample"])


def _cosine(trials: pd.DataFrame, methods: list[str]) -> Iterator[Table | Plot]:
    theirs = published("cosine").lookup("attack", "cosine")
    data = cosine_estimates(trials, ["method", "attack"])
    data["paper"] = data["attack"].astype(str).map(theirs).astype(float)
    caption = (
        f"Between the sent and the extracted payload, over all corpora. Lock is lost below {LOST_LOCK}. The "
        "paper's values are for its own network, with random vectors at 42 dB."
        f"{failure_note(failed(trials).sum(), 'count as 0')}"
    )
    sheets = list_sheets(data, _COSINE_COLUMNS, ["method"])
    summary = cosine_summary(data, trials, ["method"], "over all corpora")
    yield Table("cosine", "Cosine by attack", f"{caption} {INTERVALS} {SCORES}", data, sheets, summary)

    on_left = {"xlabel": "Mean cosine", "xlim": (None, 1.01)}
    parts = [
        Panel(data, "cosine", settings=on_left, paper=theirs, paper_label="paper: LatentSeal, 42 dB"),
        Panel(data, "lost_lock", settings={"xlabel": f"Lock lost: cosine < {LOST_LOCK} (%)"}),
    ]
    figure, cut = style.dot_chart(parts, "attack", methods, y="Attack")
    yield Plot("cosine", "Cosine and lost lock by attack", f"{caption} {LINES} {SCORES}{cut}", figure)


def _bits(trials: pd.DataFrame, methods: list[str]) -> Iterator[Table | Plot]:
    # A method that does not compress borrows the message's length from the first one that does.
    first = trials.sort_values("method", kind="stable").groupby(["corpus", "sample"], observed=True)["bits"]
    rows = trials.assign(bits=trials["bits"].fillna(first.transform("first"))).dropna(subset="bits")
    top = np.maximum(np.ceil(rows["bits"] / BIT_BIN), 1).astype(int) * BIT_BIN
    condition = pd.Categorical.from_codes(
        (rows["attack"] != UNATTACKED).astype(int), ["unattacked", "attacked"]
    )
    rows = rows.assign(condition=condition, bits_from=top - BIT_BIN + 1, bits_to=top)
    data = estimate(rows, ["condition", "method", "bits_from", "bits_to"], {"exact": PERCENT})
    columns: dict[str, str | Column] = {
        "Method": "method",
        "From (bits)": count("bits_from"),
        "To (bits)": count("bits_to"),
        "Exact match (%)": number("exact"),
        "Trials": count("n"),
        "Covers": count("covers"),
    }
    title = "Exact match against compressed length"
    caption = (
        f"All corpora, in bins of {BIT_BIN} bits; 'attacked' pools every attack but identity. The "
        "length is the method's own, or, if it does not compress, that of the run's first method that "
        "does."
    )
    summary = summarise(
        f"In percent. {caption} {INTERVALS}",
        data.sort_values(["condition", "bits_to"]),
        {"Bits": lambda row: Cell(f"{row['bits_from']}–{row['bits_to']}")},
        {"": number("exact")},
        ["method"],
        "condition",
    )
    yield Table(
        "bits", title, f"{caption} {INTERVALS}", data, list_sheets(data, columns, ["condition"]), summary
    )

    figure = None
    if conditions := list(data["condition"].unique()):
        figure, grid = style.panels(conditions, sharex=True, sharey=True)
        for axes, name in zip(grid, conditions, strict=True):
            part = data[data["condition"] == name]
            style.curves(axes, part.assign(bits=part["bits_to"] - BIT_BIN / 2), "bits", "exact", methods)
            axes.axvline(
                CAPACITY, linestyle=":", label=f"paper: the {CAPACITY}-bit ceiling", **style.ink(0.8)
            )
            axes.set_ylim(*style.PERCENT_LIMITS)
        style.finish(figure, x="Compressed length (bits)", y="Exact match (%)")
    yield Plot("bits", title, f"{caption} {LINES}", figure)
