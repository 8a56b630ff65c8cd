"""Each model's learning curves, and its validation scores at the step that was kept."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import Column, Table, count, list_sheets, number
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.rows import study_rows

_SPLITS = ["train", "validation"]
_OF_MODEL = ["label", "steps", "kept_step", "seconds", "device"]


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, *_OF_MODEL, "step", "split", "metric", "value")
    kept = rows[(rows["split"] == "validation") & (rows["step"] == rows["kept_step"])]
    data = kept[[*_OF_MODEL, "metric", "value"]].assign(minutes=kept["seconds"] / 60).drop(columns="seconds")
    columns: dict[str, str | Column] = {
        "Model": "label",
        "Device": "device",
        "Minutes": number("minutes"),
        "Steps": count("steps"),
        "Step kept": count("kept_step"),
        "Validation metric": "metric",
        "Value": number("value", ".2f"),
    }
    caption = "Each model's validation scores at the step whose weights were kept. Each is a single run."
    yield Table("training", "Training", caption, data, list_sheets(data, columns))
    caption = "A training point is the mean since the last one. Validation data is never trained on."
    yield Plot("learning_curves", "Learning curves", caption, _draw(rows) if len(rows) else None)


def _draw(rows: pd.DataFrame) -> Figure:
    curves = dict([*rows.groupby(["label", "metric"], observed=True, sort=False)])
    figure, grid = style.panels([f"{label}: {metric}" for label, metric in curves])
    for axes, points in zip(grid, curves.values(), strict=True):
        for split, part in points.groupby("split"):
            look = style.look(split, _SPLITS) | ({"marker": ""} if split == "train" else {})
            axes.plot(part["step"], part["value"], **look)
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)  # A factor would run into the title.
    return style.finish(figure, x="Step")
