"""The one style of every figure, and the marks that they are drawn with.

Colours, fonts and line widths come from rcParams at drawing time, so a style applied inside `house_style`
changes them.
"""

import io
import logging
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, NullLocator
from matplotlib.transforms import offset_copy
from PIL import Image, ImageOps

from latentseal.bench.drawing.table import EMPTY
from latentseal.support.escape import printable, spell_out
from latentseal.support.files import atomic_path

WIDTH = 5.5
"""Inches: the text of a one-column paper such as ICLR's, which also fits across two columns."""
COLUMN = 3.1
"""Inches: fits one column of two."""
HEIGHT = 6.9
"""Inches: the most that the panels take, which leaves room on a page for a legend and a caption."""

PERCENT_LIMITS = (-3, 103)
PERCENT_X, PERCENT_Y = {"xlim": PERCENT_LIMITS}, {"ylim": PERCENT_LIMITS}

# Okabe and Ito's colour-blind safe palette, less its faint yellow, and three more.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"),
    *("#56B4E9", "#666666", "#762A83", "#8C510A", "#8A9A00"),
)
# These and the lines tell the series apart in grey.
_MARKERS, _HOLLOW = "os^vPx*<Hd", "<H"
_LINES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2.2, 1)))
INTERVAL = "interval"
"""The `gid` of whatever shows one."""

_DPI = 200
_PHOTO_SIZE = (256, 192)
_MOST_ABREAST = 4
_LONGEST_NAME = 26
_SETTINGS = {
    "axes.prop_cycle": mpl.cycler(color=_COLOURS),
    "font.family": "DejaVu Sans",
    "font.size": 7.5,
    "figure.labelsize": "medium",
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.8,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.5,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "savefig.dpi": _DPI,
}


class Chart(Figure):
    """A notebook shows it even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=_DPI * 0.75)
        return file.getvalue()


@dataclass(frozen=True)
class Plot:
    """A figure with its words. `figure` is None if the run has nothing to draw."""

    name: str
    title: str
    caption: str
    figure: Figure | None


class Panel(NamedTuple):
    """One panel of a chart, which shows the column `value` of `data`."""

    data: pd.DataFrame
    value: str
    title: object = ""
    settings: Mapping[str, Any] = {}
    """Keywords for `Axes.set`."""
    paper: Mapping[Any, float] = {}
    """The paper's values, by their place on the other axis."""
    paper_label: str = "paper: LatentSeal"


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this. It also shuts out the user's matplotlibrc."""
    with mpl.style.context(["default", _SETTINGS]):
        yield


def label(text: object, wrap: int | None = None) -> str:
    """`text` with whatever the font cannot draw spelt out."""
    glyphs = _glyphs(findfont(FontProperties()))
    shown = "".join(char if ord(char) in glyphs else spell_out(char) for char in printable(text))
    return textwrap.fill(shown, wrap) if wrap else shown


def em() -> float:
    """The size of the type, in inches."""
    return mpl.rcParams["font.size"] / 72


def characters(inches: float) -> int:
    """How many characters fit."""
    return max(6, int(inches / (0.6 * em())))


def shortened(text: object, most: int = _LONGEST_NAME) -> str:
    """A `label` of at most so many characters. Names tend to differ at their ends, so the middle goes."""
    shown = label(text)
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[-((most - 1) // 2) :]}"


def look(name: str, names: Sequence[str]) -> dict[str, Any]:
    """The colour, marker, line and legend entry of one series. A run's `Entrants` keep theirs everywhere."""
    places = getattr(names, "places", None) or {each: place for place, each in enumerate(names)}
    index, given = places.get(name, len(places)), mpl.rcParams["axes.prop_cycle"].by_key()
    chosen = {}
    for key, ours in {"color": _COLOURS, "marker": _MARKERS}.items():
        # A style's own come first. Past its last, ours go on, so that none is used twice.
        theirs = _distinct(given.get(key, ()), key)
        if 0 < len(theirs) <= index < len(ours):
            _warn(
                f"The style has only {len(theirs)} values of {key}, so further series get the project's own."
            )
        cycle = _distinct([*theirs, *ours], key)
        # Each further round pairs them anew.
        chosen[key] = cycle[(index + (index // len(cycle) if key == "marker" else 0)) % len(cycle)]
        if key == "color" and index >= len(cycle):
            _warn(f"Past the first {len(cycle)} series, colours repeat with other markers.")
    lines = given.get("linestyle", _LINES)
    hollow = {"markerfacecolor": "white"} if chosen["marker"] in [*_HOLLOW] else {}
    # Matplotlib keeps a label that starts with an underscore out of the legend.
    return chosen | hollow | {"linestyle": lines[index % len(lines)], "label": f" {label(name)}"}


def _distinct(values: Iterable[Any], key: str) -> list[Any]:
    return [*{to_hex(each) if key == "color" else each: each for each in values}.values()]


@cache
def _warn(message: str) -> None:
    """Once, though every figure meets the same."""
    logging.getLogger(__name__).warning(message)


def ink(weight: float = 1.0) -> dict[str, Any]:
    """Keywords for a line that belongs to no series, `weight` times as wide as a curve."""
    return {"color": mpl.rcParams["text.color"], "linewidth": weight * mpl.rcParams["lines.linewidth"]}


def paper_look() -> dict[str, Any]:
    """Keywords for `Axes.plot` that mark a value from the paper."""
    return ink() | {"marker": "D", "markerfacecolor": "none", "linestyle": "none", "zorder": 4}


def panels(
    titles: Sequence[object], height: float = 1.7, columns: int = 3, margin: float = 0.5, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with a titled panel each, `height` inches a row. A single panel fits a paper's column.

    `margin` is about what the labels take on the left. `shared` takes `sharex` and `sharey`.
    """
    rows = math.ceil(len(titles) / columns)
    columns = math.ceil(len(titles) / rows)
    width = WIDTH if columns > 1 else COLUMN
    room = characters((width - margin) / columns - 0.1)
    figure = Chart(figsize=(width, min(HEIGHT, rows * height + 0.3)), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes, title in zip(grid, titles, strict=False):
        axes.set_label(label(title))  # in full, for `names_in`
        axes.set_title(textwrap.fill(shortened(title, max(room, 40)), room), y=1)
    for index in range(len(titles), len(grid)):
        grid[index].remove()
        grid[index - columns].tick_params(labelbottom=True)
    return figure, grid[: len(titles)]


def row_panels(
    titles: Sequence[object], rows: Sequence[object], row_height: float, sharex: bool
) -> tuple[Figure, list[Axes]]:
    """Panels side by side, which share a vertical axis that lists `rows`."""
    for most in range(_LONGEST_NAME, 2 * _LONGEST_NAME, 4):
        if len(set(names := [shortened(row, most) for row in rows])) == len(rows):
            break
    margin = 0.3 + 0.55 * em() * max(map(len, names))
    height = 6 * em() + max(0.5, len(rows) * row_height)
    figure, grid = panels(titles, height, _MOST_ABREAST, margin, sharex=sharex)
    stripes = [[(0, y - 0.5), (1, y - 0.5), (1, y + 0.5), (0, y + 0.5)] for y in range(0, len(rows), 2)]
    for axes in grid:
        # Ticks are most of the cost of drawing, so only the panels that show them have any.
        shown = names if axes.get_subplotspec().is_first_col() else []
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
        axes.set_yticks(range(len(shown)), shown)
        axes.yaxis.set_gid("\n".join(map(label, rows)))  # in full, for `names_in`
        axes.set_ylim(len(rows) - 0.5, -0.5)
        shading = PolyCollection(
            stripes, alpha=0.045, zorder=0, transform=axes.get_yaxis_transform(), **ink(0)
        )
        axes.add_collection(shading, autolim=False)
    return figure, grid


def whiskers(axes: Axes, data: pd.DataFrame, value: str, places: np.ndarray, **style: Any) -> None:
    """The intervals of `value`, lying at `places`. One broken line draws much faster than many."""
    ends = np.column_stack([data[f"{value}_low"], data[f"{value}_high"], np.full(len(data), np.nan)])
    axes.plot(
        ends.ravel(), np.repeat(places, 3), "-", marker="", solid_capstyle="butt", gid=INTERVAL, **style
    )


def _dots(axes: Axes, panel: Panel, row: str, rows: list, names: Sequence[str], series: str) -> None:
    """Each series' value with its interval, on the line of its `row`."""
    data = panel.data[panel.data[row].isin(rows)]
    present = [name for name in names if (data[series] == name).any()]
    for index, name in enumerate(present):
        part = data[data[series] == name]
        offset = (index - (len(present) - 1) / 2) * 0.75 / len(present)
        places = np.array([rows.index(each) for each in part[row]]) + offset
        style = look(name, names) | {"linestyle": "none"}
        whiskers(axes, part, panel.value, places, **ink(0.75) | {"color": style["color"]})
        axes.plot(part[panel.value], places, markersize=0.95 * mpl.rcParams["lines.markersize"], **style)


def dot_chart(
    parts: Sequence[Panel],
    row: str,
    names: Sequence[str],
    x: str = "",
    y: str = "",
    series: str = "method",
    spacing: float = 1.0,
) -> tuple[Figure | None, str]:
    """Draw a line for each value of the column `row`. The panels share their scale if they share an `x`.

    Also return a sentence for the caption, if a page cannot hold all the lines.
    """
    if all(part.data.empty for part in parts):
        return None, ""
    data = pd.concat([part.data for part in parts])
    every_row = list(data[row].drop_duplicates().sort_values())
    room = (HEIGHT - 0.3) / math.ceil(len(parts) / _MOST_ABREAST) - 6 * em()
    rows = every_row[: max(1, int(room / (1.1 * em())))]
    row_height = spacing * max(1.5 * em(), 0.052 * data[series].nunique() + 0.03)
    figure, grid = row_panels([part.title for part in parts], rows, row_height, sharex=bool(x))
    for axes, part in zip(grid, parts, strict=True):
        _dots(axes, part, row, rows, names, series)
        if known := [(part.paper[each], place) for place, each in enumerate(rows) if each in part.paper]:
            axes.plot(*zip(*known, strict=True), label=part.paper_label, **paper_look())
    # A limit stops the scaling of every panel that shares the axis, so all are drawn first.
    for axes, part in zip(grid, parts, strict=True):
        axes.set(**part.settings)
    note = f" A page holds the first {len(rows)} of {len(every_row)} rows; the table has them all."
    return finish(figure, x, y), (note if len(rows) < len(every_row) else "")


def curve_chart(
    parts: Sequence[Panel], column: str, names: Sequence[str], x: str, y: str = "", series: str = "method"
) -> Figure | None:
    """Draw each panel's `curves` against `column`. The panels share their scale if they share a `y`."""
    if all(part.data.empty for part in parts):
        return None
    figure, grid = panels([part.title for part in parts], sharex=True, sharey=bool(y))
    for axes, part in zip(grid, parts, strict=True):
        curves(axes, part.data, column, part.value, names, series)
        if part.paper:
            axes.plot(list(part.paper), list(part.paper.values()), label=part.paper_label, **paper_look())
        axes.set(**part.settings)
    return finish(figure, x, y)


def curves(
    axes: Axes, data: pd.DataFrame, x: str, value: str, names: Sequence[str], series: str = "method"
) -> None:
    """Each series' `value` against `x`, with its interval as a bar if `data` has one."""
    groups = data.dropna(subset=value).sort_values(x).groupby(series, observed=True)
    for index, (name, part) in enumerate(groups):
        style = look(name, names)
        axes.plot(part[x], part[value], **style)
        if f"{value}_low" in part:
            # A point or so apart, so that the series' bars do not hide each other.
            shift = 1.1 * (index - (groups.ngroups - 1) / 2)
            shifted = offset_copy(axes.transData, axes.figure, x=shift, units="points")
            ends = part[f"{value}_low"], part[f"{value}_high"]
            for end in ends:
                axes.update_datalim(np.column_stack([part[x], end]))
            bars = np.stack([np.column_stack([part[x], end]) for end in ends], axis=1)
            lines = LineCollection(
                bars, alpha=0.7, transform=shifted, gid=INTERVAL, **ink(0.6) | {"color": style["color"]}
            )
            axes.add_collection(lines, autolim=False)


def photo(axes: Axes, file: Path | io.BytesIO) -> None:
    """Show a picture, padded to the shape that all of them have."""
    with Image.open(file) as image:
        padded = ImageOps.pad(image.convert("RGB"), _PHOTO_SIZE, color="white")
    axes.imshow(np.asarray(padded), interpolation="none")
    axes.set(xticks=[], yticks=[], frame_on=False)


def log_axis(axes: Axes, which: str) -> None:
    """A logarithmic `x` or `y` axis. The default tick labels need mathtext, which is off."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def finish(figure: Figure, x: str = "", y: str = "") -> Figure:
    """Label the axes that all panels share, and put one legend on top."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip((name.strip() for name in names), handles, strict=True))
    below_legend = figure.get_figheight()
    if entries:
        _add_legend(figure, entries)
    beside_panels = partial(figure.supylabel, y=below_legend / figure.get_figheight() / 2)
    for text, whole, single in ((x, figure.supxlabel, "xlabel"), (y, beside_panels, "ylabel")):
        if text and len(figure.axes) > 1:
            whole(text)
        elif text:
            figure.axes[0].set(**{single: text})
    return figure


def _add_legend(figure: Figure, entries: dict[str, Any]) -> None:
    """In as many columns as fit. The figure grows by its height."""
    width = figure.get_figwidth()
    names = sorted(entries, key=lambda name: name.startswith("paper"))
    texts = [textwrap.fill(name, characters(COLUMN - 0.9)) for name in names]
    renderer = FigureCanvasAgg(figure).get_renderer()
    for rows in range(1, len(names) + 1):
        columns = math.ceil(len(names) / rows)
        legend = figure.legend([*map(entries.get, names)], texts, loc="outside upper center", ncols=columns)
        size = legend.get_window_extent(renderer).size / figure.dpi
        if size[0] < width - 0.1 or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + size[1])


def save_figure(figure: Figure | None, results: Path, name: str) -> None:
    """Write figures/NAME.png and .pdf, with no date or version, so that a rerun gives the same bytes."""
    if figure is None:
        figure = Figure(figsize=(COLUMN, 0.6))
        figure.text(0.5, 0.5, EMPTY, ha="center", va="center")
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    # 256 colours take under half the bytes, which keeps committed results and the report small.
    has_photos = any(axes.images for axes in figure.axes)
    method = Image.Quantize.MEDIANCUT if has_photos else Image.Quantize.MAXCOVERAGE
    chart = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    with atomic_path(results / "figures" / f"{name}.png") as path:
        chart.quantize(method=method, dither=Image.Dither.NONE).save(path, dpi=(_DPI, _DPI))
    # Laying out is most of the cost, and once is enough.
    figure.set_layout_engine(None)
    with atomic_path(results / "figures" / f"{name}.pdf") as path:
        figure.savefig(path, metadata=dict.fromkeys(["CreationDate", "Creator", "Producer"]))


@cache
def _glyphs(font: str) -> frozenset[int]:
    return frozenset(get_font(font).get_charmap())
