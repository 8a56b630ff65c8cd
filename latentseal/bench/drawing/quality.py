"""What each mark costs the photo, beside what JPEG does."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from latentseal.bench.drawing import style
from latentseal.bench.drawing.channel import marked_images
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import INTERVALS, Column, Table, count, list_sheets, number
from latentseal.bench.results.layout import JPEG_SCORES, PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.intervals import Score, estimate
from latentseal.metrics.catalog import IMAGE_METRICS, PERCEPTUAL, built_in

JPEG_REFERENCE = "JPEG 90"
_TITLE = "Image quality of the marked photos"


def score_columns(names: Iterable[str]) -> dict[str, Column]:
    return {built_in(name).heading: number(name, built_in(name).metric.format) for name in names}


def quality_rows(results: Results, metrics: Sequence[str]) -> pd.DataFrame:
    """A row per marked image, and per JPEG reference. Which files there are depends on the experiment."""
    run, frames = results.provenance, [pd.DataFrame()]
    if results.has(SAMPLES):
        frames.append(marked_images(results.trials, ["method"]))
    if run.bare_channels and results.has(PAYLOAD_TRIALS):
        rows = results.rows(PAYLOAD_TRIALS, ["channel", "cover", "sample", "psnr", *metrics])
        images = rows.dropna(subset="psnr").drop_duplicates(["channel", "sample"])
        frames += [
            images[images["channel"] == run.channel_of(name)].assign(method=name)
            for name in run.bare_channels
        ]
    if results.has(JPEG_SCORES):
        frames.append(results.rows(JPEG_SCORES).assign(method=JPEG_REFERENCE))
    images = pd.concat(
        [frame.reindex(columns=["method", "cover", *metrics]) for frame in frames], ignore_index=True
    )
    places = {name: place for place, name in enumerate(results.entrants)}
    images = images.sort_values("method", key=lambda names: names.astype(object).map(places), kind="stable")
    return images.assign(method=in_order(images["method"].astype(str))).astype(dict.fromkeys(metrics, float))


def draw(results: Results) -> Iterator[Table | Plot]:
    images = quality_rows(results, IMAGE_METRICS)
    worst_ends = {
        name: "min" if built_in(name).metric.higher_is_better else "max" for name in ("ssim", *PERCEPTUAL)
    }
    extremes = images.groupby("method", observed=True).agg(
        psnr_min=("psnr", "min"),
        psnr_max=("psnr", "max"),
        **{f"{name}_{end}": (name, end) for name, end in worst_ends.items()},
        **{f"n_{name}": (name, "count") for name in PERCEPTUAL},
    )
    data = estimate(
        images, ["method"], {name: Score(*built_in(name).metric.ends) for name in IMAGE_METRICS}
    ).join(extremes, on="method")
    taken = [name for name in PERCEPTUAL if data[name].notna().any()]
    means: dict[str, str | Column] = {
        "Method": "method",
        **score_columns(["psnr", "ssim", *taken]),
        "Images": count("n"),
    }
    worst: dict[str, str | Column] = {
        "Method": "method",
        "Lowest PSNR": number("psnr_min", ".2f"),
        "Highest PSNR": number("psnr_max", ".2f"),
    }
    for name in ["ssim", *taken]:
        end = worst_ends[name]
        word = "Lowest" if end == "min" else "Highest"
        worst[f"{word} {built_in(name).heading}"] = number(f"{name}_{end}", built_in(name).metric.format)
    if taken:
        means["With every score"] = count("scored")
    shown = data.assign(scored=data[[f"n_{name}" for name in taken]].min(axis=1))
    sheets = list_sheets(shown, means, title="Mean image quality")
    sheets += list_sheets(data, worst, title="Extremes")
    caption = _caption(results, data, taken)
    yield Table("fidelity", _TITLE, f"{caption} {INTERVALS}", data, sheets)
    figure = _draw(data, ["psnr", "ssim", *taken], results.entrants) if len(data) else None
    yield Plot(
        "fidelity", _TITLE, f"{caption} Further right is better. Lines are 95% intervals by cover.", figure
    )


def _draw(data: pd.DataFrame, metrics: list[str], entrants: list[str]) -> Figure:
    """A row for each method, and the JPEG reference as a line."""
    marks, jpeg = (data[(data["method"] == JPEG_REFERENCE) == is_jpeg] for is_jpeg in (False, True))
    methods = list(marks["method"]) or [JPEG_REFERENCE]
    figure, grid = style.row_panels([""] * len(metrics), methods, 1.6 * style.em(), sharex=False)
    for axes, name in zip(grid, metrics, strict=True):
        for place, method in enumerate(marks["method"]):
            row, look = marks[marks["method"] == method], style.look(method, entrants or methods)
            style.whiskers(axes, row, name, np.array([place]), **style.ink(0.75) | {"color": look["color"]})
            axes.plot(row[name], [place], **look | {"linestyle": "none", "label": None})
        for value in jpeg[name].dropna():
            axes.axvline(value, linestyle=":", label=f"{JPEG_REFERENCE}, no mark", **style.ink(0.8))
        card = built_in(name)
        axes.set_xlabel(f"{card.heading} ({card.metric.unit})" if name == "psnr" else card.heading)
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.margins(x=0.12)
        if not card.metric.higher_is_better:
            axes.invert_xaxis()
    return style.finish(figure)


def _caption(results: Results, data: pd.DataFrame, taken: list[str]) -> str:
    sentences = ["Marked images against their covers, after rounding to 8 bits."]
    if budget := results.provenance.budget:
        sentences.append(f"Every method marks at {budget}.")
    if taken:
        sentences.append("A lower LPIPS is less visible, and so is a higher score of any other kind.")
    if len(jpeg := data[data["method"] == JPEG_REFERENCE]):
        sentences.append(
            f"The perceptual scores are of each corpus's first pairs, and {JPEG_REFERENCE} (4:4:4, no mark) "
            f"is of the first {jpeg['n'].iloc[0]} covers."
        )
    if missing := [built_in(name).heading for name in PERCEPTUAL if name not in taken]:
        sentences.append(f"Not measured in this run: {', '.join(missing)}.")
    return " ".join(sentences)
