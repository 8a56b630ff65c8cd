"""ROC curves of the confidence score: the paper's Figure 4, and the same on all attacks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import span
from latentseal.bench.paper.published import paper, published
from latentseal.bench.results.reader import Results, main_corpora
from latentseal.bench.stats.clusters import Clusters
from latentseal.bench.stats.detection import threshold_curve
from latentseal.bench.stats.intervals import PERCENT, clustered_means

_PANELS = ("wikitext", "pixmo-cap")
"""The paper's, in its order."""
_MOST_BANDS = 2
_CURVES = (
    "A curve starts at one false positive, as the data say nothing below that. Bands are 95% intervals of "
    f"the TPR, drawn in a panel of at most {_MOST_BANDS} curves."
)


def paper_roc(trials: pd.DataFrame, corpora: list[str], attacks: str, results: Results) -> Plot:
    """The `trials` are those under the `attacks`, which are given in words."""
    run = results.provenance
    alike = [name for kind in _PANELS for name in corpora if run.paper_corpus(name) == kind]
    if alike and not results.selection.corpora:
        corpora = [*dict.fromkeys([*alike, *corpora])][: max(len(alike), len(_PANELS))]
    with_paper = bool(alike) and any(is_papers_system(name, results) for name in results.methods)
    figure, notes = _draw(trials, corpora, results, with_paper)
    caption = f"On {attacks}. {_CURVES}{notes}"
    if with_paper:
        caption += (
            " Diamonds are the paper's operating points, for its own system on a corpus of the same kind."
        )
    return Plot("roc", "ROC curves of the confidence score", caption, figure)


def roc_on_all_attacks(trials: pd.DataFrame, results: Results) -> Plot:
    figure, notes = _draw(trials, main_corpora(trials), results, with_paper=False)
    return Plot("roc_all", "ROC curves on all attacks", f"{_CURVES}{notes}", figure)


def is_papers_system(method: str, results: Results) -> bool:
    """Beside any other method, the paper's points would invite a comparison that does not hold."""
    name = results.selection.name_of(method)
    return paper().aliases.get(name, name) == "latentseal" and not results.provenance.stands_in_for(method)


def counts_by_method(counts: pd.Series) -> str:
    """List the `counts`, whose index has the level `method`. A method with several gets their range."""
    groups = counts.groupby(level="method", observed=True)
    return ", ".join(f"{span(part)} for {method}" for method, part in groups)


def _draw(
    trials: pd.DataFrame, corpora: list[str], results: Results, with_paper: bool
) -> tuple[Figure | None, str]:
    """A panel for each corpus; and sentences on the negatives, and on the methods that have no curve."""
    if not corpora:
        return None, ""
    figure, grid = style.panels(
        corpora, height=2.0, columns=3 if len(corpora) != 4 else 2, sharex=True, sharey=True
    )
    has_score = results.trials.groupby("method", observed=True)["confidence"].count() > 0
    no_score = [name for name in results.entrants if not has_score.get(name, False)]
    one_sided = []
    for axes, corpus in zip(grid, corpora, strict=True):
        parts = dict([*trials[trials["corpus"] == corpus].groupby("method", observed=True)])
        drawn = {method: part for method, part in parts.items() if part["exact"].nunique() == 2}
        one_sided += [f"{method} on {corpus}" for method in has_score.index[has_score] if method not in drawn]
        for method, part in drawn.items():
            look = style.look(str(method), results.methods)
            _curve(axes, part, look, [*drawn].index(method) / len(drawn), len(drawn) <= _MOST_BANDS)
        if not drawn:
            axes.text(
                0.5,
                0.15,
                "No method has both\nright and wrong decodes",
                ha="center",
                transform=axes.transAxes,
            )
        kind = results.provenance.paper_corpus(corpus) if with_paper else None
        if points := published("operating_points").lookup("target_fpr", "tpr", corpus=kind):
            axes.plot(
                100 * np.array([*points]), [*points.values()], label="paper: LatentSeal", **style.paper_look()
            )
        style.log_axis(axes, "x")
    # Good curves crowd into the top right corner, so the axes show only what the curves reach.
    lines = [line for axes in grid for line in axes.lines]
    leftmost = min([10, *(np.min(line.get_xdata()) for line in lines)])
    lowest = min([90, *(np.min(line.get_ydata()) for line in lines)])
    grid[0].set(xlim=(0.7 * leftmost, 130), ylim=(lowest - 3, 100 + (105 - lowest) / 30))
    style.finish(figure, x="Wrong decodes accepted: FPR (%)", y="Exact decodes accepted: TPR (%)")
    shown = trials[trials["corpus"].isin(corpora)]
    negatives = (shown["exact"] == 0).groupby([shown["corpus"], shown["method"]], observed=True).sum()
    notes = f" Wrong decodes in a panel: {counts_by_method(negatives)}." if len(negatives) else ""
    if no_score:
        notes += f" No curve without a confidence score: {', '.join(no_score)}."
    if results.provenance.bare_channels:
        notes += " A bit watermark's ROC, for a known payload, is in figures/detection."
    if one_sided:
        notes += f" No curve without both right and wrong decodes: {', '.join(one_sided)}."
    return figure, notes


def _curve(axes: Axes, trials: pd.DataFrame, look: dict[str, Any], phase: float, has_band: bool) -> None:
    """`phase`, from 0 to 1, shifts the markers, so that those of curves that coincide do not."""
    scores, positive = trials["confidence"].to_numpy(), trials["exact"].to_numpy() > 0
    grid = np.geomspace(1 / (~positive).sum(), 1, 49)
    exact = trials[positive]
    clusters = Clusters(exact["cover"], exact.get("message"))
    # The best threshold that stays within each rate; tied scores are not interpolated.
    cuts, chosen = np.unique(threshold_curve(scores, positive, grid), return_inverse=True)
    rates = [clustered_means(100.0 * (scores[positive] > cut), clusters, PERCENT) for cut in cuts]
    tpr, low, high = np.hstack(rates)[:, chosen]
    axes.plot(100 * grid, tpr, drawstyle="steps-post", markevery=(int(16 * phase), 16), **look)
    if has_band:
        band = {"color": look["color"], "alpha": 0.15, "linewidth": 0, "gid": style.INTERVAL}
        axes.fill_between(100 * grid, low, high, step="post", **band)
