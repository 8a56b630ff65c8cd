"""How well the sealed description tells tampering from harmless edits."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import Column, Row, Table, count, list_sheets, number, summarise
from latentseal.bench.drawing.trials import failed, failure_note
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.detection import auc_interval, threshold_curve, threshold_for
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.studies.rows import study_rows
from latentseal.bench.studies.tamper import HARMLESS, PASTED, REMOVED

FALSE_ALARMS = 0.05
_TITLE = "Finding tampering"
_ALL_HARMLESS = "harmless edits"
_KEYS = ["method", "attack"]
_COLUMNS = (
    "threat",
    "cover",
    "fold",
    "trusted",
    "score",
    "named",
    "kind",
    "finding",
    "picture",
    "picture_before",
)


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(results, *_KEYS, *_COLUMNS)
    rows, note = rows[~failed(rows)], failure_note(failed(rows).sum(), "are left out")
    is_harmless = rows["threat"] == HARMLESS
    harmless = ", ".join(rows["attack"][is_harmless].unique())
    negatives = rows[is_harmless & (rows["fold"] == "calibration")].dropna(subset="score")
    thresholds = {
        method: threshold_for(part["score"].to_numpy(), FALSE_ALARMS)
        for method, part in negatives.groupby("method", observed=True)
    }
    rows = rows.assign(
        attack=in_order(rows["attack"].astype(object).where(~is_harmless, _ALL_HARMLESS)),
        threshold=rows["method"].astype(object).map(thresholds).astype(float),
        score=rows["score"].astype(float),
    )
    settings = (results.provenance.config.get("studies") or {}).get("tamper") or {}
    describer = str(settings.get("describer", "the describer")).removeprefix("asset:")
    words = (
        f"Each photo is sealed with its description by {describer}, edited, and described again. Harmless "
        f"edits are {harmless or 'none'}. An object that is removed or pasted is one that the detector is "
        f"sure of.{note}"
    )
    yield _table(rows, words)
    yield _plot(rows, words, results.entrants)


def _against_harmless(rows: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """For each method and kind of tampering, its trials and the harmless ones, where the mark was trusted."""
    for method, part in rows.dropna(subset="score").groupby("method", observed=True):
        for attack in part["attack"][part["threat"] != HARMLESS].unique():
            yield str(method), attack, part[part["attack"].isin([attack, _ALL_HARMLESS])]


def _arrays(trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return trials["score"].to_numpy(), (trials["threat"] != HARMLESS).to_numpy()


def _table(rows: pd.DataFrame, words: str) -> Table:
    is_set, is_changed = rows["threshold"].notna(), rows["score"] > rows["threshold"]
    outcomes = {
        "detected": (100.0 * is_changed).where(is_set),
        "named": (100.0 * (is_changed & rows["named"].astype(bool))).where(is_set & rows["kind"].notna()),
        "unreadable": 100.0 - rows["trusted"],
    }
    rates = estimate(
        rows.assign(**outcomes)[rows["fold"] == "report"], _KEYS, dict.fromkeys(outcomes, PERCENT)
    )
    areas = pd.DataFrame(
        [
            (
                method,
                attack,
                *auc_interval(*_arrays(part), part["cover"]),
                part["cover"][part["attack"] == attack].nunique(),
            )
            for method, attack, part in _against_harmless(rows)
        ],
        columns=[*_KEYS, "auc", "auc_low", "auc_high", "auc_covers"],
    )
    data = rows.groupby(_KEYS, observed=True)["threshold"].first().reset_index()
    for more in (areas, rates):
        data = data.astype(dict.fromkeys(_KEYS, str)).merge(
            more.astype(dict.fromkeys(_KEYS, str)), "left", _KEYS
        )
    measures: dict[str, Column] = {
        "AUC": number("auc", ".3f"),
        "Photos": count("auc_covers"),
        "Changed (%)": number("detected"),
        "Named (%)": number("named"),
        "No trusted mark (%)": number("unreadable"),
    }
    caption = (
        f"{words} The AUC is against the harmless edits, on all photos whose mark is trusted. The threshold "
        f"gives {FALSE_ALARMS:.0%} false alarms on half of the photos, and the rates are of all trials on "
        "the other half. Changed is the verdict, so for harmless edits a false alarm. Named means that it "
        "also names the right object. Brackets are 95% intervals by cover."
    )
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Edit": "attack",
        **measures,
        "Threshold": number("threshold", ".2f"),
    }
    summary = summarise(caption, data, {"Edit": "attack"}, measures, section="method")
    return Table("tamper", _TITLE, caption, data, list_sheets(data, columns), summary)


def _plot(rows: pd.DataFrame, words: str, methods: list[str]) -> Plot:
    curves = [each for each in _against_harmless(rows) if (each[2]["threat"] == HARMLESS).any()]
    caption = f"{words} ROC curves against the harmless edits, where the mark is trusted."
    if not curves:
        return Plot("tamper", _TITLE, caption, None)
    edits, examples = [*dict.fromkeys(attack for _, attack, _ in curves)], _examples(rows)
    figure, grid = style.panels(edits, height=1.9, columns=max(2, len(edits)), sharey=True)
    for method, attack, trials in curves:
        scores, positive = _arrays(trials)
        rates = np.linspace(0, 1, 201)
        found = [100 * (scores[positive] > cut).mean() for cut in threshold_curve(scores, positive, rates)]
        axes = grid[edits.index(attack)]
        axes.plot(100 * rates, found, drawstyle="steps-post", markevery=40, **style.look(method, methods))
    for axes in grid:
        axes.axvline(100 * FALSE_ALARMS, linestyle=":", **style.ink(0.6))
        axes.set(xlim=style.PERCENT_LIMITS, ylim=style.PERCENT_LIMITS, xlabel="False alarms (%)")
    grid[0].set_ylabel("Tampering found (%)")
    if examples:
        _add_examples(figure, grid, examples)
        caption += (
            f" Below are the first photos of {examples[0]['method']}, sealed and then edited, whatever their "
            "verdict."
        )
    else:
        caption += " These rows hold no photos to show as examples."
    return Plot("tamper", _TITLE, caption, style.finish(figure))


def _examples(rows: pd.DataFrame) -> list[Row]:
    """Two of each edit, from different photos."""
    pictured = rows[rows["picture"].notna()]
    pictured = pictured[pictured["method"] == next(iter(pictured["method"]), None)]
    removed = pictured[pictured["threat"] == REMOVED][:2]
    pasted = pictured[(pictured["threat"] == PASTED) & ~pictured["cover"].isin(removed["cover"])][:2]
    return [*removed.to_dict("records"), *pasted.to_dict("records")]


def _add_examples(figure: Figure, curves: list[Axes], examples: list[Row]) -> None:
    figure.set_size_inches(style.WIDTH, figure.get_figheight() + 2.7)
    top, bottom = figure.add_gridspec(2, height_ratios=[2, 2.7])
    for axes, place in zip(curves, top.subgridspec(1, len(curves)), strict=True):
        axes.set_subplotspec(place)
    grid = bottom.subgridspec(2, len(examples))
    for column, row in enumerate(examples):
        for line, picture in enumerate((row["picture_before"], row["picture"])):
            axes = figure.add_subplot(grid[line, column])
            style.photo(axes, io.BytesIO(picture))
        figure.axes[-2].set_title(style.label(f"{row['kind']} {row['threat']}", wrap=24))
        axes.set_xlabel(style.label(_verdict(row), wrap=24))


def _verdict(row: Row) -> str:
    if pd.isna(row["score"]):
        return "No trusted mark"
    return (
        style.shortened(f"Changed: {row['finding']}", 70) if row["score"] > row["threshold"] else "Unchanged"
    )
