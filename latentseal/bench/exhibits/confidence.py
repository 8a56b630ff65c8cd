"""The confidence score as a detector of wrong decodes: ROC curves and operating points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from latentseal.bench.exhibits import style, trust
from latentseal.bench.exhibits.inputs import Inputs, main_corpora
from latentseal.bench.exhibits.style import Plot
from latentseal.bench.exhibits.table import INTERVALS, Column, Table, count, list_sheets, number
from latentseal.bench.paper.published import published
from latentseal.bench.stats.detection import auc_interval, negatives_needed, threshold_for
from latentseal.bench.stats.intervals import PERCENT, mean_interval

TARGETS = (1e-4, 1e-2, 1e-1)
CATASTROPHIC_BLEU = 50

_KEYS = ["scope", "corpus", "method"]
_CLASSES = "Positives are exact decodes and negatives wrong ones; the controls are left out."
_SCOPES = (
    "The paper keeps to attacks that it calls non-catastrophic, and does not list them: here they are those "
    f"with a mean BLEU-4 of at least {CATASTROPHIC_BLEU} on the calibration covers."
)


def exhibits(inputs: Inputs) -> Iterator[Table | Plot]:
    scored = _with_scores(inputs.samples)
    trials = scored[scored.index.isin(inputs.trials.index)]
    groups = [(dict(zip(_KEYS, key, strict=True)), part) for key, part in _scopes(trials)]
    yield _roc_table(groups)
    yield _roc_plot(trials, inputs.methods)
    yield _operating_points(groups)
    yield from trust.exhibits(inputs, scored)


def _with_scores(samples: pd.DataFrame) -> pd.DataFrame:
    """The rows of the methods that have a score. A decode for which one gave none ranks last."""
    groups = samples.groupby("method", observed=True)["confidence"]
    scored = samples[groups.transform("count") > 0]
    finite = scored["confidence"][np.isfinite(scored["confidence"])].to_numpy()
    least, most = finite.min(initial=0.0), finite.max(initial=0.0)
    lowest = least - 1 if (finite == least).any() else least
    return scored.assign(
        confidence=np.nan_to_num(scored["confidence"], nan=lowest, neginf=lowest, posinf=most + 1)
    )


def _scopes(trials: pd.DataFrame) -> Iterator[tuple[tuple, pd.DataFrame]]:
    held_out = trials["bleu4"].where(trials["fold"] == "calibration")
    level = held_out.groupby(
        [trials[key] for key in ("corpus", "method", "attack")], observed=True
    ).transform("mean")
    for scope, rows in (("all", trials), ("non-catastrophic", trials[level >= CATASTROPHIC_BLEU])):
        for key, part in rows.groupby(["corpus", "method"], observed=True):
            yield (scope, *key), part


def _arrays(trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scores, which of them are positives, and their covers."""
    return (
        trials["confidence"].to_numpy(),
        trials["exact"].to_numpy() > 0,
        trials["cover"].cat.codes.to_numpy(),
    )


def _roc_table(groups: list[tuple[dict, pd.DataFrame]]) -> Table:
    rows = []
    for key, part in groups:
        scores, positive, covers = _arrays(part)
        sizes = positive.sum(), (~positive).sum(), len(set(covers))
        rows.append([*key.values(), *sizes, *auc_interval(scores, positive, covers)])
    data = pd.DataFrame(
        rows, columns=[*_KEYS, "positives", "negatives", "covers", "auc", "auc_low", "auc_high"]
    )
    columns: dict[str, str | Column] = {
        "Corpus": "corpus",
        "Method": "method",
        "AUC": number("auc", ".3f"),
        "Positives": count("positives"),
        "Negatives": count("negatives"),
    }
    low, high = published("auc").records()[0]["auc"]
    caption = (
        f"For the methods that have a score, on both folds. {_CLASSES} Without both there is no AUC. "
        f"{INTERVALS} The paper gives {low} to {high}. {_SCOPES}"
    )
    sheets = list_sheets(data, columns, ["scope"], "On {} attacks")
    return Table("roc", "Area under the ROC curve of the confidence score", caption, data, sheets)


def _rates(trials: pd.DataFrame, threshold: float) -> dict[str, float]:
    """True- and false-positive rates in percent, with intervals."""
    scores, positive, covers = _arrays(trials)
    rates: dict[str, float] = {}
    for name, chosen in (("tpr", positive), ("fpr", ~positive)):
        chosen = chosen & np.isfinite(threshold)
        ends = mean_interval(100.0 * (scores[chosen] > threshold), covers[chosen], PERCENT)
        rates.update(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
    return rates


def _points(trials: pd.DataFrame) -> Iterator[dict[str, Any]]:
    held_out = trials["confidence"][(trials["fold"] == "calibration") & (trials["exact"] == 0)].to_numpy()
    report = trials[trials["fold"] == "report"]
    negatives = int((report["exact"] == 0).sum())
    for target in TARGETS:
        threshold, needed = threshold_for(held_out, target), negatives_needed(target)
        yield {
            "target_fpr": target,
            "threshold": threshold,
            **_rates(report, threshold),
            "positives": len(report) - negatives,
            "negatives": negatives,
            "calibration_negatives": len(held_out),
            "negatives_needed": needed,
            "beyond_data": min(negatives, len(held_out)) < needed,
        }


def _operating_points(groups: list[tuple[dict, pd.DataFrame]]) -> Table:
    rates = [f"{name}{end}" for name in ("tpr", "fpr") for end in ("", "_low", "_high")]
    counts = ["positives", "negatives", "calibration_negatives", "negatives_needed", "beyond_data"]
    rows = [key | point for key, part in groups for point in _points(part)]
    data = pd.DataFrame(rows, columns=[*_KEYS, "target_fpr", "threshold", *rates, *counts])
    data["caveat"] = [
        f"beyond the data: needs {needed:,} negatives" if beyond else None
        for needed, beyond in zip(data["negatives_needed"], data["beyond_data"], strict=True)
    ]
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Target FPR": number("target_fpr", ".2%"),
        "Threshold": number("threshold"),
        "TPR (%)": number("tpr"),
        "FPR (%)": number("fpr", ".2f"),
        "Negatives: calibration": count("calibration_negatives"),
        "Negatives: report": count("negatives"),
        "Note": "note",
    }
    shown = data.assign(note=["beyond the data" if beyond else "" for beyond in data["beyond_data"]])
    needs = ", ".join(f"{negatives_needed(target):,} for {target:.2%}" for target in TARGETS)
    caption = (
        "A message is accepted if its score is above the threshold. Thresholds come from the calibration "
        f"covers, and rates from the others. {_CLASSES} {INTERVALS} A target is beyond the data if either "
        f"fold has too few negatives to bound it, even if they were independent ({needs}). {_SCOPES}"
    )
    sheets = list_sheets(shown, columns, ["corpus", "scope"], "{}, on {} attacks")
    return Table("operating_points", "Operating points", caption, data, sheets)


def _roc_plot(trials: pd.DataFrame, methods: list[str]) -> Plot:
    trials = trials[trials.groupby(["corpus", "method"], observed=True)["exact"].transform("nunique") == 2]
    figure = None
    if corpora := main_corpora(trials):
        figure, grid = style.panels(corpora, sharex=True, sharey=True)
        for axes, corpus in zip(grid, corpora, strict=True):
            for method, part in trials[trials["corpus"] == corpus].groupby("method", observed=True):
                _draw_curve(axes, part, style.look(method, methods))
            for source, name, marker in (("pixmo-cap", "PixMo-Cap", "D"), ("wikitext", "WikiText", "*")):
                points = published("operating_points").lookup("target_fpr", "tpr", corpus=source)
                marks = style.PAPER | {"marker": marker, "markersize": 6 if marker == "*" else 3.8}
                axes.plot(100 * np.array([*points]), [*points.values()], label=f"paper: {name}", **marks)
            style.log_axis(axes, "x")
            axes.set(xlim=(0.007, 110), ylim=style.PERCENT_LIMITS)
        style.finish(figure, x="Wrong decodes accepted: FPR (%)", y="Exact decodes accepted: TPR (%)")
    caption = (
        "All attacks and both folds. A curve starts at one false positive, as the data say nothing below "
        "that. Bands are 95% intervals by cover of the TPR at a fixed threshold. The paper's operating "
        "points are for its own system, on non-catastrophic attacks."
    )
    return Plot("roc", "ROC curves of the confidence score", caption, figure)


def _draw_curve(axes: Axes, trials: pd.DataFrame, look: dict[str, Any]) -> None:
    scores, positive, covers = _arrays(trials)
    fpr, tpr, thresholds = roc_curve(positive, scores, drop_intermediate=False)
    grid = np.geomspace(1 / (~positive).sum(), 1, 49)
    # The best threshold that stays within each rate; tied scores are not interpolated.
    chosen = fpr.searchsorted(grid + 1e-12) - 1
    bands = [
        mean_interval(100.0 * (scores[positive] >= cut), covers[positive], PERCENT)
        for cut in thresholds[chosen]
    ]
    _, low, high = np.transpose(bands)
    axes.plot(100 * grid, 100 * tpr[chosen], drawstyle="steps-post", markevery=12, **look)
    axes.fill_between(100 * grid, low, high, step="post", color=look["color"], alpha=0.15, linewidth=0)
