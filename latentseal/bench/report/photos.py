"""The figures that are made from photos: the examples, and what the editors do to them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from latentseal.bench.drawing import retouch, style
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results

GAIN = 10
PHOTO_FIGURES = {
    "examples": "Example photos: cover, marked, the mark amplified, and attacked.",
    "edited": "What each editor does to the example photos, with the PSNR of the edit.",
}
"""The figures that are made from photos and not from rows, with their captions."""
_ROLES = ("cover", "marked", "attacked")

FEWEST_ROWS = 3
_THUMBNAIL = 200


def read_examples(results: Path) -> list[dict[str, Any]]:
    """Return the examples whose photos are still there."""
    folder = results / "examples"
    examples = read_json(path) if has_content(path := folder / "examples.json") else []
    return [each for each in examples if all(has_content(folder / each[f"{role}_file"]) for role in _ROLES)]


def editor_folders(results: Path) -> list[Path]:
    """Return the editors' folders that hold photos, in the run's order."""
    names = Provenance.read(results).attacks
    folders = [results / "examples" / "_edited" / name for name in names]
    return [
        folder for folder in folders if has_content(folder / "edited.json") and any(folder.glob("after-*"))
    ]


def pictures(results: Path, example: dict[str, Any], side: int) -> list[tuple[str, Image.Image]]:
    """Titled thumbnails: the cover, the marked image, their amplified difference, and the attacked image."""
    cover, marked, attacked = (_open(results / "examples" / example[f"{role}_file"]) for role in _ROLES)
    difference = np.asarray(marked, float) - np.asarray(cover.resize(marked.size), float)
    mark = Image.fromarray(np.clip(128 + GAIN * difference, 0, 255).astype(np.uint8))
    images = [("cover", cover), ("marked", marked), (f"mark × {GAIN}", mark), (example["attack"], attacked)]
    for _, image in images:
        image.thumbnail((side, side), Image.Resampling.LANCZOS)
    return images


def describe(example: dict[str, Any]) -> str:
    """The outcome and the measurements that the example has."""
    parts = [
        "exact" if example["decoded"] == example["message"] else "not exact",
        "trusted" if example.get("trusted") else "not trusted",
    ]
    forms = {
        "psnr": "PSNR {:.1f} dB",
        "ssim": "SSIM {:.3f}",
        "cosine": "cosine {:.3f}",
        "confidence": "score {:.0f}",
    }
    known = {key: value for key in forms if (value := example.get(key)) is not None and np.isfinite(value)}
    return ", ".join([*parts, *(forms[key].format(value) for key, value in known.items())])


def _open(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")


def build_examples(results: Path) -> None:
    """Write figures/examples.pdf and .png from examples/examples.json."""
    results = Path(results)
    with style.house_style():
        style.save_figure(draw_examples(results, read_examples(results)), results, "examples")


def chosen_examples(results: Results) -> list[dict[str, Any]]:
    """Return the examples of the methods that the user chose, under their labels."""
    selection, examples = results.selection, read_examples(results.results)
    examples = [each for each in examples if not results.provenance.is_seed_copy(each["method"])]
    if selection.methods:
        examples = [each for name in selection.methods for each in examples if each["method"] == name]
    labelled = [each | {"method": selection.label(each["method"])} for each in examples]
    return [each | {"stands_in_for": results.provenance.stands_in_for(each["method"])} for each in labelled]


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


def draw_examples(results: Path, examples: list[dict[str, Any]]) -> Figure | None:
    """Each example's pictures with its words below. The pictures shrink so that all fit one page."""
    if not (examples := _varied(examples)):
        return None
    texts, line = [_words(example) for example in examples], 1.25 * style.em()
    words = [line * (text.count("\n") + 2.5) for text in texts]
    picture = np.clip((style.HEIGHT + 0.7 - sum(words)) / len(words) - 2 * line, 0.4, 0.95)
    heights = [height for below in words for height in (2 * line, picture, below)]
    figure = Figure(figsize=(style.WIDTH, sum(heights)))
    grid = figure.add_gridspec(
        len(heights),
        4,
        height_ratios=heights,
        left=0.005,
        right=0.995,
        bottom=0,
        top=1,
        hspace=0,
        wspace=0.04,
    )
    for index, (example, text) in enumerate(zip(examples, texts, strict=True)):
        for column, (title, image) in enumerate(pictures(results, example, _THUMBNAIL)):
            axes = figure.add_subplot(grid[3 * index + 1, column])
            axes.set_axis_off()
            # The PDF stores a picture of 256 colours in a third of the bytes.
            axes.imshow(np.asarray(image.quantize().convert("RGB")), interpolation="none")
            axes.set_title(style.shortened(title, style.characters(style.WIDTH / 4)), y=1, pad=2)
        top, step = grid[3 * index + 2, :].get_position(figure).y1, line / sum(heights)
        method = style.shortened(example["method"], style.characters(0.5 * style.WIDTH))
        if real := example.get("stands_in_for"):
            method += f" (a stand-in for {style.shortened(real)})"
        figure.text(0.005, top - 0.2 * step, method, va="top", fontweight="bold")
        figure.text(0.005, top - 1.2 * step, text, va="top")
    return figure


def _words(example: dict[str, Any]) -> str:
    same = example["decoded"] == example["message"]
    lines = [
        f"Sent: {_shortened(example['message'])}",
        f"Decoded: {'(the same)' if same else _shortened(example['decoded'])}",
        f"Outcome: {describe(example)}",
        f"Photo: {_shortened(example['credit'], 110)}",
    ]
    return "\n".join(style.label(line, wrap=style.characters(style.WIDTH)) for line in lines)


def _shortened(text: str | None, most: int = 190) -> str:
    shown = style.label(text or "(nothing)")
    return shown if len(shown) <= most else f"{shown[:most]}…"


def build_edited(results: Path, folders: Sequence[Path], stand_ins: Sequence[str] = ()) -> None:
    """Write figures/edited.pdf and .png. Each folder is one editor's, with its edited.json."""
    with style.house_style():
        style.save_figure(draw_edited(folders, stand_ins), results, "edited")


def draw_edited(folders: Sequence[Path], stand_ins: Sequence[str] = ()) -> Figure:
    rows = [read_json(folder / "edited.json") for folder in folders]
    figure = Figure(figsize=(style.COLUMN, min(style.HEIGHT, 1.2 + 0.9 * len(rows))), layout="constrained")
    grid = figure.subplots(len(rows) + 1, len(rows[0]), squeeze=False)
    grid[0, 0].set_ylabel("original")
    for axes, each in zip(grid[0], rows[0], strict=True):
        _show(axes, folders[0] / f"before-{each['photo']}", each["credit"])
    for line, folder, row in zip(grid[1:], folders, rows, strict=True):
        line[0].set_ylabel(style.label(style.shortened(row[0]["editor"], 20), wrap=10))
        for axes, each in zip(line, row, strict=True):
            _show(axes, folder / f"after-{each['photo']}", f"{each['psnr']:.1f} dB" if each["psnr"] else "")
    if shown := [row[0]["editor"] for row in rows if row[0]["editor"] in stand_ins]:
        retouch.add_note(figure, f"Stand-in: {', '.join(shown)}.")
    return figure


def _show(axes: Axes, file: Path, words: str) -> None:
    style.photo(axes, file)
    room = style.characters((style.COLUMN - 0.4) / axes.get_gridspec().ncols)
    axes.set_xlabel(style.label(style.shortened(words, 4 * room), wrap=room))
