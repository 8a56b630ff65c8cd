"""The qualitative figure: covers, marks and attacks, with the sent and the decoded text."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from latentseal.bench.exhibits import style
from latentseal.bench.report.gallery import describe, pictures, read_examples

FEWEST_ROWS = 3
_THUMBNAIL = 180


def build_examples(results: Path) -> None:
    """Write figures/examples.pdf and .png from examples/examples.json."""
    results = Path(results)
    examples = _varied(read_examples(results))
    with style.house_style():
        style.save_figure(_draw(examples, results) if examples else None, results, "examples")


def _varied(examples: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A row for every method, over as many covers and attacks as possible. The outcome plays no part."""
    rows = max(FEWEST_ROWS, len({example["method"] for example in examples}))
    chosen: list[dict[str, Any]] = []
    left = list(examples)
    while left and len(chosen) < rows:
        repeats = [
            [sum(each[key] == other[key] for other in chosen) for key in ("method", "cover", "attack")]
            for each in left
        ]
        chosen.append(left.pop(repeats.index(min(repeats))))
    return chosen


def _draw(examples: list[dict[str, Any]], results: Path) -> Figure:
    texts = [_words(example) for example in examples]
    heights = [max(0.9, 0.105 * (text.count("\n") + 2)) for text in texts]
    figure = Figure(figsize=(style.WIDTH, sum(heights) + 0.2 * len(heights)), layout="constrained")
    grid = figure.subplots(
        len(examples), 5, width_ratios=[1, 1, 1, 1, 2.6], height_ratios=heights, squeeze=False
    )
    for row, example, text in zip(grid, examples, texts, strict=True):
        for axes in row:
            axes.set_axis_off()
        for axes, (title, image) in zip(row, pictures(results, example, _THUMBNAIL), strict=False):
            # The PDF stores a picture of 256 colours in a third of the bytes.
            axes.imshow(np.asarray(image.quantize().convert("RGB")), interpolation="none")
            axes.set_anchor("N")
            axes.set_title(style.label(title, wrap=20), fontsize=6.5, pad=2)
        row[-1].set_title(style.label(example["method"]), loc="left", fontsize=6.5, fontweight="bold", pad=2)
        row[-1].text(0, 0.98, text, va="top", fontsize=6.2, linespacing=1.25, in_layout=False)
    return figure


def _words(example: dict[str, Any]) -> str:
    lines = [
        f"Sent: {_shortened(example['message'])}",
        f"Decoded: {_shortened(example['decoded'])}",
        f"Outcome: {describe(example)}",
        f"Photo: {_shortened(example['credit'], 110)}",
    ]
    return "\n".join(style.label(line, wrap=50) for line in lines)


def _shortened(text: str | None, most: int = 190) -> str:
    shown = style.label(text or "(nothing)")
    return shown if len(shown) <= most else f"{shown[:most]}…"
