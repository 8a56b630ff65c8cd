"""The confidence score as a detector of wrong decodes: ROC curves and operating points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from latentseal.bench.drawing import style, trust
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    Cell,
    Column,
    Row,
    Sheet,
    Table,
    bare,
    count,
    formatted,
    list_sheets,
    number,
    summarise,
)
from latentseal.bench.drawing.trials import (
    KERNEL_BLUR,
    SIGMA_BLUR,
    complete_pairs,
    failed,
    failure_note,
    has_paper_suite,
    without_failed_controls,
)
from latentseal.bench.paper.published import published
from latentseal.bench.results.reader import CONTROLS, Results, in_order, main_corpora
from latentseal.bench.stats.clusters import Clusters
from latentseal.bench.stats.detection import auc_interval, negatives_needed, threshold_curve, threshold_for
from latentseal.bench.stats.intervals import PERCENT, clustered_means

TARGETS = (1e-4, 1e-2, 1e-1)
CATASTROPHIC_BLEU = 50

_KEYS = ["scope", "corpus", "method"]
_CLASSES = "Positives are exact decodes and negatives wrong ones; the controls are left out."
_SCOPES = (
    'The paper attacks are its own 24, identity among them, with "GBlur 5" as σ = 5 if that was run; the '
    "scorecard uses these. The paper keeps to those that it calls non-catastrophic, and does not list them: "
    f"here that means a mean BLEU-4 of at least {CATASTROPHIC_BLEU} on the calibration covers."
)

Groups = list[tuple[dict, pd.DataFrame]]


def draw(results: Results) -> Iterator[Table | Plot]:
    scored = _with_scores(without_failed_controls(results.samples))
    tried = scored[scored["suite"] != CONTROLS]
    # As the easiest of negatives, they would raise the AUC of a method that crashes.
    trials = tried[~failed(tried)]
    papers = _on_paper_attacks(trials)
    groups = [(dict(zip(_KEYS, key, strict=True)), part) for key, part in _scopes(trials, papers)]
    classes = _CLASSES + failure_note(len(tried) - len(trials), "have no score, and are left out")
    on_papers = has_paper_suite(trials["attack"].unique())
    yield _roc_table(groups, classes, on_papers)
    yield _roc_plot(trials, papers, results)
    yield _operating_points(groups, classes, on_papers)
    yield from trust.draw(results, scored)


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


def _paper_attacks() -> list[str]:
    return list(published("robustness").lookup("attack", "exact"))


def _on_paper_attacks(trials: pd.DataFrame) -> pd.DataFrame:
    blur = SIGMA_BLUR if (trials["attack"] == SIGMA_BLUR).any() else KERNEL_BLUR
    return complete_pairs(trials, [blur if name == SIGMA_BLUR else name for name in _paper_attacks()])


def _non_catastrophic(trials: pd.DataFrame) -> pd.DataFrame:
    held_out = trials["bleu4"].where(trials["fold"] == "calibration")
    groups = held_out.groupby([trials[key] for key in ("corpus", "method", "attack")], observed=True)
    return trials[groups.transform("mean") >= CATASTROPHIC_BLEU]


def _scopes(trials: pd.DataFrame, papers: pd.DataFrame) -> Iterator[tuple[tuple, pd.DataFrame]]:
    scopes = {
        "all": trials,
        "non-catastrophic": _non_catastrophic(trials),
        "paper": papers,
        "non-catastrophic paper": _non_catastrophic(papers),
    }
    for scope, rows in scopes.items():
        for key, part in rows.groupby(["corpus", "method"], observed=True):
            yield (scope, *key), part


def _shortfall(scope: str, trials: pd.DataFrame) -> str | None:
    """Why the scope `paper` is not the paper's, if it is not."""
    wanted = _paper_attacks()
    ran = len(set(trials["attack"].unique()).intersection(wanted))
    return (
        f"only {ran} of the {len(wanted)} attacks were run"
        if scope == "paper" and ran < len(wanted)
        else None
    )


def _arrays(trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Scores, and which of them are positives."""
    return trials["confidence"].to_numpy(), trials["exact"].to_numpy() > 0


def _roc_table(groups: Groups, classes: str, on_papers: bool) -> Table:
    rows = []
    for key, part in groups:
        scores, positive = _arrays(part)
        sizes = positive.sum(), (~positive).sum(), part["cover"].nunique()
        area = auc_interval(scores, positive, part["cover"], part.get("message"))
        negative_covers = part["cover"][~positive].nunique()
        rows.append([*key.values(), *sizes, *area, negative_covers, _shortfall(key["scope"], part)])
    measured = ["positives", "negatives", "covers", "auc", "auc_low", "auc_high", "negative_covers"]
    data = pd.DataFrame(rows, columns=[*_KEYS, *measured, "caveat"])
    columns: dict[str, str | Column] = {
        "Corpus": "corpus",
        "Method": "method",
        "AUC": number("auc", ".3f"),
        "Positives": count("positives"),
        "Negatives": count("negatives"),
        "Covers with a negative": count("negative_covers"),
    }
    if data["caveat"].notna().any():
        columns["Note"] = "caveat"
    low, high = published("auc").records()[0]["auc"]
    caption = (
        f"For the methods that have a score, on both folds. {classes} Without both there is no AUC. "
        f"{INTERVALS} They are as wide as the covers and messages with a negative are few. For its own "
        f"system on PixMo-Cap and WikiText, the paper gives {low} to {high}. {_SCOPES}"
    )
    sheets = list_sheets(data, columns, ["scope"], "On {} attacks")
    shown = data[data["scope"].isin(["all", "paper"] if on_papers else ["all"])]
    summary = summarise(
        f"{classes} A dash marks a lack of either. {INTERVALS}",
        shown.assign(scope="On " + shown["scope"].astype(str) + " attacks", method=in_order(shown["method"])),
        {"Corpus": "corpus"},
        {"": number("auc", ".3f")},
        ["method"],
        "scope",
    )
    return Table("roc", "Area under the ROC curve of the confidence score", caption, data, sheets, summary)


def _rates(trials: pd.DataFrame, clusters: Clusters, threshold: float) -> dict[str, float]:
    """True- and false-positive rates in percent, with intervals."""
    scores, positive = _arrays(trials)
    rates: dict[str, float] = {}
    for name, chosen in (("tpr", positive), ("fpr", ~positive)):
        accepted = np.where(chosen & np.isfinite(threshold), 100.0 * (scores > threshold), np.nan)
        ends = clustered_means(accepted, clusters, PERCENT)[:, 0] if len(trials) else [np.nan] * 3
        rates.update(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
    return rates


def _points(trials: pd.DataFrame) -> Iterator[dict[str, Any]]:
    held_out = trials["confidence"][(trials["fold"] == "calibration") & (trials["exact"] == 0)].to_numpy()
    report = trials[trials["fold"] == "report"]
    negatives = int((report["exact"] == 0).sum())
    clusters = Clusters(report["cover"], report.get("message"))
    for target in TARGETS:
        threshold, needed = threshold_for(held_out, target), negatives_needed(target)
        yield {
            "target_fpr": target,
            "threshold": threshold,
            **_rates(report, clusters, threshold),
            "positives": len(report) - negatives,
            "negatives": negatives,
            "calibration_negatives": len(held_out),
            "negatives_needed": needed,
            "beyond_data": min(negatives, len(held_out)) < needed,
        }


def _points_summary(data: pd.DataFrame, classes: str, on_papers: bool) -> Sheet:
    shown = data[data["scope"] == ("paper" if on_papers else "all")]
    attacks = f"the {len(_paper_attacks())} attacks of the paper suite" if on_papers else "all attacks"
    caption = (
        f"A message is trusted if its score is above the threshold. Over {attacks}; thresholds are set on "
        f"the calibration covers, and true-positive rates (TPR) measured on the others. {classes}"
    ) + (
        " †: too few negatives to bound this false-positive rate (FPR)." if shown["beyond_data"].any() else ""
    )
    return summarise(
        caption,
        shown.assign(method=in_order(shown["method"])),
        {"Dataset": "corpus", "Target FPR": lambda row: Cell(f"{100 * row['target_fpr']:g}%")},
        {"Threshold": _threshold_cell, "TPR (%)": bare(number("tpr"))},
        ["method"],
    )


def _threshold_cell(row: Row) -> Cell:
    unsure = row["beyond_data"] and pd.notna(row["threshold"])
    return Cell(formatted(row["threshold"], ".2f") + ("†" if unsure else ""))


def _operating_points(groups: Groups, classes: str, on_papers: bool) -> Table:
    rates = [f"{name}{end}" for name in ("tpr", "fpr") for end in ("", "_low", "_high")]
    counts = ["positives", "negatives", "calibration_negatives", "negatives_needed", "beyond_data"]
    rows = []
    for key, part in groups:
        shortfall = _shortfall(key["scope"], part)
        for point in _points(part):
            beyond = (
                f"beyond the data: needs {point['negatives_needed']:,} negatives"
                if point["beyond_data"]
                else ""
            )
            rows.append(key | point | {"caveat": "; ".join(filter(None, (beyond, shortfall))) or None})
    data = pd.DataFrame(rows, columns=[*_KEYS, "target_fpr", "threshold", *rates, *counts, "caveat"])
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
        f"covers, and rates from the others. {classes} {INTERVALS} A target is beyond the data if either "
        f"fold has too few negatives to bound it, even if they were independent ({needs}). {_SCOPES}"
    )
    sheets = list_sheets(shown, columns, ["corpus", "scope"], "{}, on {} attacks")
    return Table(
        "operating_points",
        "Operating points",
        caption,
        data,
        sheets,
        _points_summary(data, classes, on_papers),
    )


def _with_both_classes(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials.groupby(["corpus", "method"], observed=True)["exact"].transform("nunique") == 2]


def _roc_plot(trials: pd.DataFrame, papers: pd.DataFrame, results: Results) -> Plot:
    """The paper's attacks, on which its points mean something, beside all attacks if there are others."""
    scopes = {"paper": papers, "all": trials} if len(papers) < len(trials) else {"paper": papers}
    if papers["attack"].nunique() < 2:
        scopes = {"all": trials}
    parts: dict[tuple[str, str], pd.DataFrame] = {}
    for scope, rows in scopes.items():
        rows = _with_both_classes(rows)
        parts |= {(corpus, scope): rows[rows["corpus"] == corpus] for corpus in main_corpora(rows)}
    figure = None
    if parts:
        titles = [f"{corpus}: {scope} attacks" for corpus, scope in parts]
        figure, grid = style.panels(titles, columns=3 if len(titles) <= 9 else 4, sharex=True, sharey=True)
        for axes, ((corpus, scope), rows) in zip(grid, parts.items(), strict=True):
            for method, part in rows.groupby("method", observed=True):
                _draw_curve(axes, part, style.look(method, results.methods))
            kind = results.provenance.paper_corpus(corpus) if scope == "paper" else None
            if points := published("operating_points").lookup("target_fpr", "tpr", corpus=kind):
                axes.plot(
                    100 * np.array([*points]),
                    [*points.values()],
                    label="paper: LatentSeal",
                    **style.paper_look(),
                )
            style.log_axis(axes, "x")
            axes.set(xlim=(0.007, 130), xticks=[0.01, 1, 100], ylim=style.PERCENT_LIMITS)
        style.finish(figure, x="Wrong decodes accepted: FPR (%)", y="Exact decodes accepted: TPR (%)")
    caption = (
        "Both folds. A curve starts at one false positive, as the data say nothing below that. Bands are 95% "
        "intervals, by cover and by message, of the TPR at a fixed threshold. The paper's operating points "
        "are for its own system on its non-catastrophic attacks, and stand only on a corpus of the same kind."
    )
    return Plot("roc", "ROC curves of the confidence score", caption, figure)


def _draw_curve(axes: Axes, trials: pd.DataFrame, look: dict[str, Any]) -> None:
    scores, positive = _arrays(trials)
    grid = np.geomspace(1 / (~positive).sum(), 1, 49)
    exact = trials[positive]
    clusters = Clusters(exact["cover"], exact.get("message"))
    # The best threshold that stays within each rate; tied scores are not interpolated.
    cuts, chosen = np.unique(threshold_curve(scores, positive, grid), return_inverse=True)
    rates = [clustered_means(100.0 * (scores[positive] > cut), clusters, PERCENT) for cut in cuts]
    tpr, low, high = np.hstack(rates)[:, chosen]
    axes.plot(100 * grid, tpr, drawstyle="steps-post", markevery=12, **look)
    axes.fill_between(100 * grid, low, high, step="post", color=look["color"], alpha=0.15, linewidth=0)
