"""The marks that each attack removes in the run's own trials, against the damage that it does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from latentseal.bench.drawing import style
from latentseal.bench.drawing.payloads import bare_channel_trials
from latentseal.bench.drawing.quality import score_columns
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import INTERVALS, Column, Table, count, list_sheets, number, pivot_sheet
from latentseal.bench.results.layout import SAMPLES
from latentseal.bench.results.reader import Results, in_order, main_corpora
from latentseal.bench.stats.intervals import PERCENT, Score, estimate
from latentseal.bench.stats.payloads import detection_score, detection_threshold
from latentseal.bench.studies.adversarial import BIT_LEVEL
from latentseal.bench.studies.rows import study_rows
from latentseal.metrics.catalog import IMAGE_METRICS, built_in

_TITLE = "What each attack costs the photo"
_REMOVED = (
    "A mark is removed if the text is not exact, or if a bare channel's payload is not detected at a "
    f"false-positive rate of {BIT_LEVEL:g}."
)


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, "attack", "cover", "moves", *IMAGE_METRICS)
    metrics = [name for name in IMAGE_METRICS if rows[name].notna().any()]
    damage = estimate(rows, ["attack"], {name: Score(*built_in(name).metric.ends) for name in IMAGE_METRICS})
    moves = rows.groupby("attack", observed=True)["moves"].all().to_numpy(bool)
    damage = damage.drop(columns="n").assign(note=np.where(moves, "changes the geometry", ""))
    data = damage.astype({"attack": str}).merge(_removal(results), on="attack", how="left")
    columns: dict[str, str | Column] = {
        "Attack": "attack",
        **score_columns(metrics),
        "Covers": count("covers"),
        "Note": "note",
    }
    removal = data.dropna(subset="method")
    sheets = [
        *list_sheets(damage, columns),
        pivot_sheet("Marks removed (%)", removal, {"Attack": "attack"}, "method", number("removed")),
    ]
    words = (
        "Each attacked cover against the cover itself. These scores compare pixel by pixel, so an attack "
        f"that changes the geometry has none. {_REMOVED}"
    )
    yield Table("attack_cost", _TITLE, f"{words} {INTERVALS}", data, sheets)
    figure = _draw(removal, metrics, results.entrants) if metrics and len(removal) else None
    caption = f"{words} Each point is one attack on one method. Points at the top left threaten most."
    yield Plot("attack_cost", "Marks removed against damage", caption, figure)


def _removal(results: Results) -> pd.DataFrame:
    keys = ["attack", "method", "cover", "message"]
    frames = [pd.DataFrame(columns=[*keys, "removed"])]
    if results.has(SAMPLES):
        trials = results.trials[results.trials["corpus"].isin(main_corpora(results.trials))]
        frames.append(trials.filter(keys).assign(removed=100 - trials["exact"]))
    for trials in bare_channel_trials(results):
        kind, size = trials["kind"].iloc[0], int(trials["size"].iloc[0])
        scores = detection_score(trials["bit_accuracy"] / 100, trials["cosine"], kind, size)
        # A payload that is too short for the level must be all right.
        threshold = np.fmin(detection_threshold(kind, size, BIT_LEVEL)[0], size)
        frames.append(trials.filter(keys).assign(removed=100.0 * (scores < threshold)))
    rows = pd.concat(frames, ignore_index=True).astype({"attack": str, "method": str})
    rates = estimate(rows.assign(method=in_order(rows["method"])), ["attack", "method"], {"removed": PERCENT})
    return rates.drop(columns="covers")


def _draw(data: pd.DataFrame, metrics: list[str], methods: list[str]) -> Figure:
    figure, grid = style.panels([""] * len(metrics), height=1.8, columns=2, sharey=True)
    for axes, name in zip(grid, metrics, strict=True):
        for method, part in data.groupby("method", observed=True):
            axes.plot(part[name], part["removed"], **style.look(str(method), methods) | {"linestyle": "none"})
        axes.set(xlabel=f"{built_in(name).heading}: more damage →", ylim=style.PERCENT_LIMITS)
        if built_in(name).metric.higher_is_better:
            axes.invert_xaxis()
    return style.finish(figure, y="Marks removed (%)")
