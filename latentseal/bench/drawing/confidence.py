"""The confidence score as a detector of wrong decodes: the area under its ROC curve, and operating points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from latentseal.bench.drawing import trust
from latentseal.bench.drawing.roc import counts_by_method, is_papers_system, paper_roc, roc_on_all_attacks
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
from latentseal.bench.results.reader import Results, in_order, main_corpora
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.stats.clusters import Clusters
from latentseal.bench.stats.detection import auc_interval, negatives_needed, threshold_for
from latentseal.bench.stats.intervals import PERCENT, clustered_means

TARGETS = (1e-4, 1e-3, 1e-2, 5e-2, 1e-1)
CATASTROPHIC_BLEU = 50

_PAPER = "the paper"
_KEYS = ["scope", "corpus", "method"]
_CLASSES = "Positives are exact decodes and negatives wrong ones; the controls are left out."
_SCOPES = (
    'The paper attacks are its own 24, identity among them, with "GBlur 5" as σ = 5 if that was run; the '
    "scorecard uses these. The paper keeps to those that it calls non-catastrophic, and does not list them: "
    f"here that means a mean BLEU-4 of at least {CATASTROPHIC_BLEU} on the calibration covers."
)

_MILD = f"that leave a method a mean BLEU-4 of at least {CATASTROPHIC_BLEU} on the calibration covers"
_IN_WORDS = {
    "non-catastrophic paper": f"those of the paper's attacks {_MILD}",
    "non-catastrophic": f"those of the run's attacks {_MILD}",
    "all": "all of the run's attacks",
}
"""The scopes that Figure 4 and Table 4 may take, from the paper's own to the widest."""

Groups = list[tuple[dict, pd.DataFrame]]


def draw(results: Results) -> Iterator[Table | Plot]:
    scored = _with_scores(without_failed_controls(results.samples))
    tried = scored[scored["suite"] != CONTROLS]
    # As the easiest of negatives, they would raise the AUC of a method that crashes.
    trials = tried[~failed(tried)]
    papers = _on_paper_attacks(trials)
    classes = _CLASSES + failure_note(len(tried) - len(trials), "have no score, and are left out")
    on_papers = has_paper_suite(trials["attack"].unique())
    scopes = {
        "all": trials,
        "non-catastrophic": _non_catastrophic(trials),
        "paper": papers,
        "non-catastrophic paper": _non_catastrophic(papers),
    }
    shown = _scope_to_show(scopes, results)
    yield paper_roc(scopes[shown], main_corpora(trials), _IN_WORDS[shown], results)
    yield roc_on_all_attacks(trials, results)
    if results.wants("tables/roc", "tables/operating_points"):
        groups = [
            ({"scope": scope, "corpus": corpus, "method": method}, part)
            for scope, rows in scopes.items()
            for (corpus, method), part in rows.groupby(["corpus", "method"], observed=True)
        ]
        yield _operating_points(groups, classes, shown, results)
        yield _roc_table(groups, classes, on_papers)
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


def _scope_to_show(scopes: dict[str, pd.DataFrame], results: Results) -> str:
    """Return the narrowest scope that gives enough negatives to every curve to which the widest does."""
    corpora = main_corpora(scopes["all"])

    def curves_with_enough(scope: str) -> int:
        trials = scopes[scope]
        wrong = trials[(trials["exact"] == 0) & trials["corpus"].isin(corpora)]
        counts = wrong.groupby(["corpus", "method", "fold"], observed=False).size()
        fewest = counts.groupby(level=["corpus", "method"], observed=True).min()
        return int((fewest >= negatives_needed(max(TARGETS))).sum())

    most = curves_with_enough("all")
    narrower = ["non-catastrophic"]
    if scopes["paper"]["attack"].nunique() > 1 and not results.selection.attacks:
        narrower.insert(0, "non-catastrophic paper")
    return next((scope for scope in narrower if curves_with_enough(scope) == most > 0), "all")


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


def _papers_points(ours: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Its printed operating points, for the corpora on which the run has its own system."""
    own_system = ours.loc[[is_papers_system(method, results) for method in ours["method"]]]
    return pd.DataFrame(
        point | {"corpus": corpus, "method": _PAPER, "beyond_data": False}
        for corpus in own_system["corpus"].unique()
        for point in published("operating_points").records(corpus=results.provenance.paper_corpus(corpus))
    )


def _lines_to_show(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Return the corpora and rates that the data bound for some method, or that the paper prints.

    A whole corpus keeps its highest rate in any case.
    """
    is_bounded = ~ours["beyond_data"].astype(bool)
    is_highest = ours["corpus"].isin(main_corpora(ours)) & (ours["target_fpr"] == max(TARGETS))
    return pd.concat([ours[is_bounded | is_highest], printed])[["corpus", "target_fpr"]].drop_duplicates()


def _points_summary(data: pd.DataFrame, classes: str, scope: str, results: Results) -> Sheet:
    """The paper's Table 4, on the same trials as its Figure 4."""
    ours = data[data["scope"] == scope]
    printed = _papers_points(ours, results)
    shown = ours.merge(_lines_to_show(ours, printed))
    caption = (
        f"A message is trusted if its score is above the threshold. Over {_IN_WORDS[scope]}; thresholds are "
        "set on the calibration covers, and true-positive rates (TPR) measured on the others, at the "
        f"false-positive rates (FPR) that the data can bound. {classes}"
    )
    if len(shown):
        negatives = shown.assign(method=in_order(shown["method"])).set_index("method")[
            "calibration_negatives"
        ]
        caption += f" Negatives behind a threshold: {counts_by_method(negatives)}."
    if shown["beyond_data"].any():
        caption += " †: too few negatives to bound this rate."
    if len(printed):
        shown = pd.concat([shown, printed], ignore_index=True)
        caption += f" '{_PAPER}' is what the paper prints, for its own model."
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


def _operating_points(groups: Groups, classes: str, scope: str, results: Results) -> Table:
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
        _points_summary(data, classes, scope, results),
    )
