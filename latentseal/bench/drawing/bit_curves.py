"""Bit accuracy against the strength of each family of attacks."""

import math
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from attacks import LADDER_AXES
from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import LINES
from latentseal.bench.results.reader import UNATTACKED

_TITLE = "Bit accuracy against each attack's strength"
_NEUTRAL = {
    "brightness": 1,
    "contrast": 1,
    "saturation": 1,
    "aspect": 1,
    "hue": 0,
    "hue_float": 0,
    "resize": 1,
    "rotate": 0,
}
"""The strength that changes nothing, for the families that go both ways from it."""
_MILDER_WHEN_HIGHER = ("jpeg", "webp", "avif", "crop", "thumbnail")
_COLUMNS, _MOST_PANELS, _TICK_CHARACTERS = 4, 24, 21
_LIMITS = (45, 102)


def vector_note(rows: pd.DataFrame) -> str:
    """For a caption, with a space before it; nothing if every channel carries bits."""
    names = ", ".join(rows["method"][rows["kind"] == "vector"].unique())
    return names and (
        f" No bit accuracy is given for a vector ({names}): its signs are no bits, since a small value flips "
        "at no cost. The detection rates compare the two kinds."
    )


def bit_accuracy_plot(by_attack: pd.DataFrame, entrants: Sequence[str]) -> Plot:
    """`by_attack` has a row for each attack and channel."""
    rows = by_attack.dropna(subset="bit_accuracy")
    names = entrants or list(by_attack["method"].unique())
    graded = rows["attack"].astype(str).str.extract(r"^([a-z_]+)_(-?\d+(?:\.\d+)?)$")
    rows = rows.assign(family=graded[0], strength=graded[1].astype(float))
    settings = rows.groupby("family", sort=False)["strength"].nunique()
    families = [name for name in settings.index if name in settings.nlargest(_MOST_PANELS)]
    sizes = ", ".join(
        f"{row['method']} {row['size']}" for row in rows.drop_duplicates("method").to_dict("records")
    )
    caption = f"Each channel alone, on random payloads; 50% is chance. Bits carried: {sizes}. {LINES}"
    if families:
        figure, grid = style.panels([""] * len(families), height=1.15, columns=_COLUMNS, sharey=True)
        for axes, family in zip(grid, families, strict=True):
            _panel(axes, family, rows[(rows["family"] == family) | (rows["attack"] == UNATTACKED)], names)
        style.finish(figure, y="Bit accuracy (%)")
        caption += (
            " Settings are evenly spaced, and 'none' or a dash is no attack. Attacks without a strength are "
            "in the table."
        )
    else:
        figure, cut = style.dot_chart([Panel(rows, "bit_accuracy")], "attack", names, "Bit accuracy (%)")
        caption += cut
    return Plot("bit_accuracy", _TITLE, caption + vector_note(by_attack), figure)


def _panel(axes: Axes, family: str, rows: pd.DataFrame, names: Sequence[str]) -> None:
    """From no attack to the harshest; or in numerical order, if the settings lie on both sides of none."""
    neutral = _NEUTRAL.get(family, math.inf if family in _MILDER_WHEN_HIGHER else 0)
    rows = rows.assign(strength=rows["strength"].fillna(neutral))
    steps = sorted(rows["strength"].unique(), reverse=bool(rows["strength"].max() <= neutral))
    style.curves(axes, rows.assign(step=rows["strength"].map(steps.index)), "step", "bit_accuracy", names)
    ticks = [f"{step:g}" if step != neutral else "none" if len(steps) <= 5 else "–" for step in steps]
    every = math.ceil(sum(len(tick) + 1 for tick in ticks) / _TICK_CHARACTERS)
    axes.set_xticks(range(len(steps))[::-every], ticks[::-every])
    ladders = [ladder.label for ladder in LADDER_AXES.values() if ladder.family == family]
    words = ladders[0].partition(" (")[0] if len(ladders) == 1 else family.replace("_", " ").capitalize()
    axes.set(xlabel=style.label(words, wrap=18), xlim=(-0.4, len(steps) - 0.6))
    axes.set_ylim(min(_LIMITS[0], axes.get_ylim()[0], rows["bit_accuracy"].min() - 2), _LIMITS[1])
