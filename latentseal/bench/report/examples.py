"""The qualitative figure: covers, marks and attacks, with the sent and the decoded text."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from latentseal.bench.exhibits import style
from latentseal.bench.report.gallery import describe, pictures, read_examples

MOST_ROWS = 6
_THUMBNAIL = 300


def build_examples(results: Path) -> None:
    """Write figures/examples.pdf and .png from examples/examples.json."""
    results = Path(results)
    examples = _varied(read_examples(results))
    with style.house_style():
        style.save_figure(_draw(examples, results) if examples else None, results, "examples")


def _varied(examples: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """At most MOST_ROWS, with as many methods, covers and attacks as possible. The outcome plays no part."""
    chosen: list[dict[str, Any]] = []
    left = list(examples)
    while left and len(chosen) < MOST_ROWS:
        repeats = [
            [sum(each[key] == other[key] for other in chosen) for key in ("method", "cover", "attack")]
            for each in left
        ]
        chosen.append(left.pop(repeats.index(min(repeats))))
    return chosen


def _draw(examples: list[dict[str, Any]], results: Path) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 1.3 * len(examples) + 0.1), layout="constrained")
    grid = figure.subplots(len(examples), 5, width_ratios=[1, 1, 1, 1, 2.3], squeeze=False)
    for row, example in zip(grid, examples, strict=True):
        for axes in row:
            axes.set_axis_off()
        for axes, (title, image) in zip(row, pictures(results, example, _THUMBNAIL), strict=False):
            axes.imshow(np.asarray(image), interpolation="none")
            axes.set_title(style.label(title, wrap=20), fontsize=6.5, pad=2)
        lines = [
            f"{example['method']}: {describe(example)}",
            f"Sent: {_shortened(example['message'])}",
            f"Decoded: {_shortened(example['decoded'])}",
            f"Photo: {_shortened(example['credit'], 80)}",
        ]
        text = "\n".join(style.label(line, wrap=58) for line in lines)
        row[-1].text(0, 0.5, text, va="center", fontsize=5.8, linespacing=1.25, in_layout=False)
    return figure


def _shortened(text: str | None, most: int = 190) -> str:
    shown = style.label(text or "(nothing)")
    return shown if len(shown) <= most else f"{shown[:most]}…"
