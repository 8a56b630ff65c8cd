"""What each method recovers for how much it shows."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.quality import JPEG_REFERENCE, score_columns
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import INTERVALS, LINES, Column, Table, count, list_sheets, number
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.studies.rows import recovered_means, study_rows
from latentseal.metrics.catalog import PERCEPTUAL, built_in

_SCORES = ("psnr", *PERCEPTUAL)
_KEYS = ["method", "target_psnr"]


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(
        results, *_KEYS, "attack", "cover", "sample", "exact", *_SCORES, *(f"jpeg_{name}" for name in _SCORES)
    )
    scores = [name for name in _SCORES if rows[name].notna().any()]
    images = rows.dropna(subset="psnr").drop_duplicates([*_KEYS, "sample"])
    seen = estimate(images, _KEYS, dict.fromkeys(_SCORES)).drop(columns=["n", "covers"])
    data = estimate(rows, _KEYS, {"exact": PERCENT}).merge(seen, on=_KEYS, how="left")
    # A method's rows have no JPEG scores for a cover that it failed on.
    covers = rows.groupby("cover", sort=False, as_index=False)[[f"jpeg_{name}" for name in _SCORES]].first()
    jpeg = estimate(
        covers.assign(method=JPEG_REFERENCE, **{name: covers[f"jpeg_{name}"] for name in _SCORES}),
        ["method"],
        dict.fromkeys(_SCORES),
    )
    both = pd.concat([data, jpeg], ignore_index=True)
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Target (dB)": number("target_psnr", "g"),
        "Recovered (%)": number("exact"),
        **score_columns(scores),
        "Covers": count("covers"),
    }
    title = "Recovery against image quality"
    attacks = ", ".join(rows["attack"].unique()) or "no attacks"
    caption = (
        f"{recovered_means(results)} Recovery is averaged over {attacks}. Each method is run at each PSNR, "
        f"and its marks are scored; {JPEG_REFERENCE} of the same covers is the reference."
    )
    yield Table("tradeoff", title, f"{caption} {INTERVALS}", both, list_sheets(both, columns))
    figure = _draw(data, jpeg, scores, results.entrants) if scores else None
    yield Plot("tradeoff", title, f"{caption} Up and to the right is better. {LINES}", figure)


def _draw(data: pd.DataFrame, jpeg: pd.DataFrame, scores: list[str], methods: list[str]) -> Figure:
    figure, grid = style.panels([""] * len(scores), height=1.8, columns=2, sharey=True)
    for axes, name in zip(grid, scores, strict=True):
        style.curves(axes, data, name, "exact", methods)
        axes.axvline(jpeg[name].iloc[0], linestyle=":", label=f"{JPEG_REFERENCE}, no mark", **style.ink(0.8))
        axes.set(xlabel=f"{built_in(name).heading}: less visible →", ylim=style.PERCENT_LIMITS)
        if not built_in(name).metric.higher_is_better:
            style.log_axis(axes, "x")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.invert_xaxis()
    return style.finish(figure, y="Recovered (%)")
