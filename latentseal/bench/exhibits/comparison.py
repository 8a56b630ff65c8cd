"""The methods against each other: the headline, robustness by attack, the corpora, and the paired tests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from latentseal.bench.exhibits import style
from latentseal.bench.exhibits.inputs import UNATTACKED, Inputs, in_order, main_corpora
from latentseal.bench.exhibits.style import Plot
from latentseal.bench.exhibits.table import (
    INTERVALS,
    Cell,
    Column,
    Row,
    Table,
    count,
    formatted,
    list_sheets,
    number,
    pivot_sheet,
    split,
)
from latentseal.bench.paper.published import published
from latentseal.bench.stats.intervals import ALPHA, PERCENT, estimate
from latentseal.bench.stats.paired import compare_methods, mark_best

METRICS = {"exact": "exact match (%)", "bleu4": "BLEU-4"}
_SCALES = dict.fromkeys(METRICS, PERCENT)
_BOLD = "Bold: significantly better than every other method (paired by cover, Holm-corrected p < 0.05)."


def exhibits(inputs: Inputs) -> Iterator[Table | Plot]:
    trials = inputs.trials
    tests = compare_methods(trials)
    by_attack = mark_best(
        estimate(trials, ["corpus", "attack", "method"], _SCALES), tests, ["corpus", "attack"]
    )
    by_suite = _by_suite(trials)
    yield _headline_table(by_suite, trials)
    yield _headline_plot(by_suite, inputs.methods)
    yield _robustness_table(by_attack)
    yield _robustness_plot("robustness", "exact", by_attack, inputs.methods)
    yield _robustness_plot("robustness_bleu", "bleu4", by_attack, inputs.methods)
    yield _corpora_table(by_attack)
    yield _wilcoxon_table(tests)


def _by_suite(trials: pd.DataFrame) -> pd.DataFrame:
    pooled = pd.concat([trials[trials["attack"] == UNATTACKED].assign(suite="unattacked"), trials])
    pooled = pooled.assign(suite=in_order(pooled["suite"].astype(str))).reset_index(drop=True)
    keys = ["corpus", "method", "suite"]
    attacks = pooled.groupby(keys, observed=True)["attack"].nunique().rename("attacks")
    table = estimate(pooled, keys, _SCALES).join(attacks, on=keys)
    return mark_best(table, compare_methods(pooled, "suite"), ["corpus", "suite"])


def _suite_headings(by_suite: pd.DataFrame) -> pd.DataFrame:
    """With each suite's number of attacks in its name."""
    sizes = by_suite.groupby("suite", observed=True)["attacks"].max()
    names = {suite: f"{suite} suite ({size})" for suite, size in sizes.items() if suite != "unattacked"}
    return by_suite.assign(
        suite=by_suite["suite"].cat.rename_categories(lambda suite: names.get(suite, suite))
    )


def _headline_table(by_suite: pd.DataFrame, trials: pd.DataFrame) -> Table:
    rows = {"Corpus": "corpus", "Method": "method"}
    sheets = [
        pivot_sheet(name[0].upper() + name[1:], part, rows, "suite", number(metric))
        for metric, name in METRICS.items()
        for _, part in split(_suite_headings(by_suite), [])
    ]
    caption = (
        "Unattacked, and averaged over each suite (with its number of attacks), on "
        f"{trials['cover'].nunique():,} covers at a mean PSNR of {formatted(trials['psnr'].mean(), '.1f')} "
        f"dB. {INTERVALS} {_BOLD}"
    )
    return Table("headline", "Text recovered", caption, by_suite, sheets)


def _headline_plot(by_suite: pd.DataFrame, methods: list[str]) -> Plot:
    figure = None
    if corpora := main_corpora(by_suite):
        data = _suite_headings(by_suite)
        suites = list(data["suite"].drop_duplicates().sort_values())
        figure, grid = style.row_panels(corpora, suites, row_height=0.12 * len(methods) + 0.1)
        for axes, corpus in zip(grid, corpora, strict=True):
            _bars(axes, data[data["corpus"] == corpus], suites, methods)
        style.finish(figure, x="Exact match (%)", y="Attacks (how many)")
    caption = (
        "Messages recovered exactly, unattacked and averaged over each suite, with 95% intervals by cover."
    )
    return Plot("headline", "Exact match by suite of attacks", caption, figure)


def _bars(axes: Axes, data: pd.DataFrame, suites: list[str], methods: list[str]) -> None:
    thickness = 0.8 / len(methods)
    for method, part in data.groupby("method", observed=True):
        offset = (methods.index(method) + 0.5) * thickness - 0.4
        places = np.array([suites.index(suite) for suite in part["suite"]]) + offset
        look = style.look(method, methods)
        axes.barh(places, part["exact"], 0.9 * thickness, color=look["color"], label=look["label"])
        axes.hlines(places, part["exact_low"], part["exact_high"], color="black", linewidth=0.7)
        for place, value, high in zip(places, part["exact"], part["exact_high"], strict=True):
            axes.text(high + 1.5, place, f"{value:.1f}", va="center_baseline", fontsize=6.5)
    axes.set(xlim=(0, 122), xticks=range(0, 101, 25))
    axes.spines["bottom"].set_bounds(0, 100)


def _paper_columns(result: str, metric: str, corpus: str) -> dict[str, Column]:
    """The paper's values for both of its systems, by attack."""
    columns: dict[str, Column] = {}
    for method, heading in (("latentseal", "Paper: LatentSeal"), ("videoseal-llmzip", "Paper: baseline")):
        if values := published(result).lookup("attack", metric, method=method, corpus=corpus):
            columns[heading] = _by_attack(values)
    return columns


def _by_attack(values: dict[str, float]) -> Column:
    return lambda row: Cell(formatted(values.get(row["attack"]), ".1f"))


def _robustness_table(by_attack: pd.DataFrame) -> Table:
    sheets = [
        pivot_sheet(
            f"{corpus}: {name}",
            part,
            {"Attack": "attack"},
            "method",
            number(metric),
            {**_paper_columns("robustness", metric, "pixmo-cap"), "Covers": count("covers")},
        )
        for (corpus,), part in split(by_attack, ["corpus"])
        for metric, name in METRICS.items()
    ]
    caption = (
        f"Exact match and mean sentence BLEU-4 (sacrebleu) under each attack. {INTERVALS} {_BOLD} The "
        "paper's columns are its own LatentSeal and VideoSeal+LLMZip on PixMo-Cap, whichever corpus they "
        "stand beside."
    )
    return Table("robustness", "Robustness by attack", caption, by_attack, sheets)


def _robustness_plot(name: str, metric: str, by_attack: pd.DataFrame, methods: list[str]) -> Plot:
    figure, measure = None, METRICS[metric][0].upper() + METRICS[metric][1:]
    if corpora := main_corpora(by_attack):
        attacks = list(by_attack["attack"].drop_duplicates().sort_values())
        theirs = published("robustness").lookup("attack", metric, method="latentseal")
        figure, grid = style.row_panels(corpora, attacks, style.dot_row_height(methods))
        for axes, corpus in zip(grid, corpora, strict=True):
            style.dots(axes, by_attack[by_attack["corpus"] == corpus], metric, "attack", attacks, methods)
            style.paper_dots(axes, theirs, attacks, "paper: LatentSeal, PixMo-Cap")
            axes.set_xlim(*style.PERCENT_LIMITS)
        style.finish(figure, x=measure, y="Attack")
    caption = (
        "Means with 95% intervals by cover. Diamonds are the paper's values for its own system and data."
    )
    return Plot(name, f"{measure} under each attack", caption, figure)


def _corpora_table(by_attack: pd.DataFrame) -> Table:
    attacks = published("corpora").lookup("attack", "exact")
    data = by_attack[by_attack["attack"].isin(attacks)].sort_values(["attack", "method", "corpus"])
    theirs = pd.DataFrame(published("corpora").records()).assign(
        method=lambda rows: "paper: " + rows["method"]
    )
    rows = {"Attack": "attack", "Method": "method"}
    sheets = [
        pivot_sheet(f"{whose}: {name}", part, rows, "corpus", number(metric))
        for whose, part in (("This run", data), ("The paper", theirs))
        for metric, name in METRICS.items()
        if len(data)
    ]
    caption = (
        "The five attacks of the paper's three-corpus table. A -C corpus is the hardest 5% by 4-gram "
        f"novelty; a -long corpus holds the messages above 256 bits. {INTERVALS} {_BOLD}"
    )
    return Table("corpora", "The corpora side by side", caption, data, sheets)


def _p_value(metric: str) -> Column:
    def cell(row: Row) -> Cell:
        p = row[f"p_holm_{metric}"]
        return Cell(formatted(p, ".2g" if p < ALPHA else ".2f"), bold=pd.notna(row[f"winner_{metric}"]))

    return cell


def _wilcoxon_table(tests: pd.DataFrame) -> Table:
    keys = ["corpus", "attack", "method_a", "method_b"]
    bleu, exact = (tests[tests["metric"] == metric] for metric in ("bleu4", "exact"))
    columns: dict[str, str | Column] = {
        "Attack": "attack",
        "Covers": count("n_exact"),
        "BLEU-4 gap": number("mean_difference_bleu4", "+.1f"),
        "Effect r": number("rank_biserial_bleu4", "+.2f"),
        "Wilcoxon p": _p_value("bleu4"),
        "Exact gap": number("mean_difference_exact", "+.1f"),
        "McNemar p": _p_value("exact"),
    }
    both = bleu.merge(exact, on=keys, suffixes=("_bleu4", "_exact"))
    sheets = list_sheets(both, columns, ["corpus", "method_a", "method_b"], "{}: {} minus {}")
    caption = (
        "Two-sided tests with one difference per cover: Wilcoxon's signed ranks for BLEU-4, and McNemar's "
        "test, with signs flipped by cover, for exact match. Gaps are in points, and r is the rank-biserial "
        "correlation. Each p is Holm-corrected over all attacks and pairs of methods for its corpus and "
        "metric. Bold: p < 0.05."
    )
    if tests.empty:
        caption = "A paired test takes two methods."
    return Table("wilcoxon", "Paired tests", caption, tests, sheets)
