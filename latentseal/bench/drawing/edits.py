"""Edits: how much they change the photo, and what is left of the message."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    LINES,
    Column,
    Table,
    count,
    list_sheets,
    number,
    span,
    summarise,
)
from latentseal.bench.drawing.trials import failed, failure_note, zero_if_failed
from latentseal.bench.paper.published import published
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import COSINE, PERCENT, estimate, quantile_interval

SUITES = ("edits", "editors")
_STATISTICS = {"mean": "Mean", "q1": "First quartile", "median": "Median", "q3": "Third quartile"}
_QUARTILES = {"q1": 0.25, "median": 0.5, "q3": 0.75}


def draw(results: Results) -> Iterator[Table | Plot]:
    edits = [attack for suite in SUITES for attack in results.suites.get(suite, ())]
    trials = results.trials[results.trials["attack"].isin(edits)]
    yield _psnr_table(trials[trials["attack_psnr"] < float("inf")])
    flagged = 100 - trials["trusted"]
    trials = trials.assign(
        sbert=zero_if_failed(trials, "sbert"),
        flagged=flagged,
        flagged_among_wrong=flagged.where(trials["exact"] == 0),
    )
    scales = dict.fromkeys(["bleu4", "exact", "flagged", "flagged_among_wrong"], PERCENT) | {"sbert": COSINE}
    data = estimate(trials, ["attack", "method"], scales)
    columns: dict[str, str | Column] = {
        "Edit": "attack",
        "Method": "method",
        "BLEU-4": number("bleu4"),
        "SBERT": number("sbert", ".3f"),
        "Exact match (%)": number("exact"),
        "Flagged (%)": number("flagged"),
        "Flagged among wrong (%)": number("flagged_among_wrong"),
    }
    title = "The message after editing"
    caption = "All corpora. SBERT compares the sent and the decoded text. Flagged means not trusted."
    caption += failure_note(failed(trials).sum(), "count as wrong and flagged")
    yield Table("edits", title, f"{caption} {INTERVALS}", data, list_sheets(data, columns))

    similarity = {"xlim": (min(0, data["sbert_low"].min()) - 0.03, 1.03)}
    parts = [
        Panel(data, "bleu4", settings=style.PERCENT_X | {"xlabel": "BLEU-4"}),
        Panel(data, "sbert", settings=similarity | {"xlabel": "SBERT similarity"}),
        Panel(data, "flagged", settings=style.PERCENT_X | {"xlabel": "Flagged (%)"}),
    ]
    measured = [part for part in parts if data[part.value].notna().any()]
    figure, cut = style.dot_chart(measured, "attack", results.methods, y="Edit", spacing=1.5)
    yield Plot("edits", title, f"{caption}{cut} {LINES}", figure)


def _psnr_table(trials: pd.DataFrame) -> Table:
    data = estimate(trials.assign(mean=trials["attack_psnr"]), ["attack"], {"mean": None})
    groups = [part for _, part in trials.groupby("attack", observed=True)]
    for name, share in _QUARTILES.items():
        ends = [
            quantile_interval(part["attack_psnr"].to_numpy(), part["cover"], share, part.get("message"))
            for part in groups
        ]
        data = data.join(pd.DataFrame(ends, columns=[name, f"{name}_low", f"{name}_high"], dtype=float))
    columns: dict[str, str | Column] = {"Edit": "attack"}
    columns |= {heading: number(name) for name, heading in _STATISTICS.items()}
    sheets = list_sheets(data, {**columns, "Covers": count("covers")}, title="This run")
    if sheets:
        sheets += list_sheets(pd.DataFrame(published("edit_psnr").records()), columns, title="The paper")
    caption = (
        "In dB, of the edited image against the marked one, over all methods and corpora. Edits that change "
        f"the image's size, or change nothing, have no PSNR. {INTERVALS}"
    )
    summary = summarise(
        f"In dB, of the edited image against the marked one, on {span(data['covers'])} covers. "
        "Intervals are in edit_psnr.csv.",
        data.rename(columns=_STATISTICS).melt("attack", list(_STATISTICS.values()), "statistic", "psnr"),
        {"Statistic": "statistic"},
        {"": number("psnr", ".2f")},
        ["attack"],
    )
    return Table("edit_psnr", "PSNR of the edits", caption, data, sheets, summary)
