"""The methods against each other: the headline, robustness by attack, the corpora, and the paired tests."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    LINES,
    Cell,
    Column,
    Sheet,
    Table,
    bare,
    count,
    formatted,
    list_sheets,
    number,
    p_value,
    pivot_sheet,
    sized,
    span,
    split,
    summarise,
    with_sizes,
)
from latentseal.bench.drawing.trials import (
    BY_FAMILY,
    PAPER_SIGMA,
    SUITE_MEANS,
    Suites,
    averaged_suites,
    failed,
    failure_note,
    in_sections,
    pool_suites,
    suite_sizes,
    transform_name,
    with_suite_headings,
)
from latentseal.bench.paper.matching import text_results
from latentseal.bench.paper.published import published
from latentseal.bench.results.provenance import HARD, LONG, Provenance
from latentseal.bench.results.reader import Results, in_order, main_corpora
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.stats.paired import compare_methods, mark_best

METRICS = {"exact": "exact match (%)", "bleu4": "BLEU-4"}
_SCALES = dict.fromkeys(METRICS, PERCENT)
_BOLD = "Bold: significantly better than every other method on their shared trials (Holm-corrected p < 0.05)."
_SIZES = "Where cells differ in their number of pairs, n gives it."
_READINGS = 'The paper suite reads "GBlur 5" as a kernel size (blur_5), and again as σ = 5 (blur_sigma_5).'
_BLEU, _EXACT = bare(number("bleu4")), bare(number("exact"))
_OVERLAY = (
    'They stand only beside a corpus and split of the same kind, and its "GBlur 5" stands beside σ = 5 '
    "(blur_sigma_5): by the paper's own cosines, a kernel of size 5 cannot ruin the text."
)


def draw(results: Results) -> Iterator[Table | Plot]:
    trials = results.trials.assign(failed=failed(results.trials))
    by_suite = _by_suite(trials, results.suites)
    yield _headline_table(by_suite, trials, results.provenance)
    yield _headline_plot(by_suite, results.methods)
    tests = compare_methods(trials)
    keys = ["corpus", "attack", "method"]
    by_attack = mark_best(estimate(trials, keys, _SCALES), tests, keys[:2]).join(
        _failures(trials, keys), on=keys
    )
    yield _robustness_table(by_attack, trials, results.provenance)
    yield _robustness_plot("robustness", "exact", by_attack, results)
    yield _robustness_plot("robustness_bleu", "bleu4", by_attack, results)
    yield _corpora_table(by_attack)
    yield _wilcoxon_table(tests)


def _failures(trials: pd.DataFrame, keys: list[str]) -> pd.Series:
    return trials.groupby(keys, observed=True)["failed"].sum()


def _by_suite(trials: pd.DataFrame, suites: Suites) -> pd.DataFrame:
    keys = ["corpus", "method", "suite"]
    trials = trials.filter([*keys, "attack", "cover", "message", "sample", "failed", *METRICS])
    pooled = pool_suites(trials, averaged_suites(suites, trials))
    sizes = suite_sizes(pooled, keys)
    table = estimate(pooled, keys, _SCALES).join(sizes["attacks"], on=keys)
    table = mark_best(table, compare_methods(pooled, "suite"), ["corpus", "suite"])
    return table.join(sizes["pairs"], on=keys).join(_failures(pooled, keys), on=keys)


def _shown(by_suite: pd.DataFrame) -> pd.DataFrame:
    return with_sizes(with_suite_headings(by_suite), "pairs", ["corpus"])


def _suite_notes(by_suite: pd.DataFrame) -> str:
    return " ".join([SUITE_MEANS, *([_READINGS] if (by_suite["suite"] == PAPER_SIGMA).any() else [])])


def _strength(trials: pd.DataFrame, run: Provenance) -> str:
    strength = f"a mean PSNR of {formatted(trials['psnr'].mean(), '.1f')} dB"
    return f"{run.budget} ({strength})" if run.budget and run.psnr is None else strength


def _headline_table(by_suite: pd.DataFrame, trials: pd.DataFrame, run: Provenance) -> Table:
    shown = _shown(by_suite)
    rows = {"Corpus": "corpus", "Method": "method"}
    sheets = [
        pivot_sheet(name[0].upper() + name[1:], part, rows, "suite", sized(number(metric)))
        for metric, name in METRICS.items()
        for _, part in split(shown, [])
    ]
    words = (
        "unattacked and averaged over each suite (with its number of attacks), on "
        f"{trials['cover'].nunique():,} covers at {_strength(trials, run)}."
        f"{failure_note(trials['failed'].sum())} {_suite_notes(by_suite)} {INTERVALS} {_BOLD}"
    )
    summary = summarise(
        f"Exact match (%) of {span(shown['pairs'])} pairs, {words}",
        shown,
        rows,
        {"": number("exact")},
        ["suite"],
    )
    caption = f"Means, {words}" + (f" {_SIZES}" if any(shown["size_note"]) else "")
    return Table("headline", "Text recovered", caption, by_suite, sheets, summary)


def _headline_plot(by_suite: pd.DataFrame, methods: list[str]) -> Plot:
    figure = None
    caption = f"Messages recovered exactly, unattacked and by suite. {_suite_notes(by_suite)} {LINES}"
    if corpora := main_corpora(by_suite):
        data = with_suite_headings(by_suite[by_suite["corpus"].isin(corpora)])
        suites, cut = style.fitting_rows(corpora, list(data["suite"].drop_duplicates().sort_values()))
        height = 1.3 * style.em() * len(methods)
        labelled = len(corpora) <= 3 and height * len(suites) <= style.room_for_rows(corpora)
        figure, grid = style.row_panels(corpora, suites, max(height, 2 * style.em()))
        for axes, corpus in zip(grid, corpora, strict=True):
            _bars(
                axes, data[(data["corpus"] == corpus) & data["suite"].isin(suites)], suites, methods, labelled
            )
            axes.set(xlim=(0, (125 if len(corpora) == 2 else 145) if labelled else 103), xticks=[0, 50, 100])
            axes.spines["bottom"].set_bounds(0, 100)
        style.finish(figure, x="Exact match (%)", y="Attacks (how many)")
        caption += f" A bar is of {span(data['pairs'])} pairs.{cut}"
    return Plot("headline", "Exact match by suite of attacks", caption, figure)


def _bars(axes: Axes, data: pd.DataFrame, suites: list[str], methods: list[str], labelled: bool) -> None:
    thickness = 0.8 / len(methods)
    for method, part in data.groupby("method", observed=True):
        offset = (methods.index(method) + 0.5) * thickness - 0.4
        places = np.array([suites.index(suite) for suite in part["suite"]]) + offset
        look = style.look(method, methods)
        axes.barh(places, part["exact"], 0.9 * thickness, color=look["color"], label=look["label"])
        style.whiskers(axes, part, "exact", places, **style.ink(0.6))
        if labelled:
            for place, row in zip(places, part.itertuples(), strict=True):
                axes.text(
                    row.exact_high + 2, place, f"{row.exact:.1f}", va="center_baseline", in_layout=False
                )


def _paper_columns(corpus: str, run: Provenance, metric: str) -> dict[str, Column]:
    """The paper's values for both of its systems, by attack."""
    columns: dict[str, Column] = {}
    for method, heading in (("latentseal", "Paper: LatentSeal"), ("videoseal-llmzip", "Paper: baseline")):
        if values := text_results(corpus, run, method, metric):
            columns[heading] = _by_attack(values)
    return columns


def _by_attack(values: dict[str, float]) -> Column:
    return lambda row: Cell(formatted(values.get(row["attack"]), ".1f"))


def _robustness_summary(by_attack: pd.DataFrame, trials: pd.DataFrame, run: Provenance) -> Sheet | None:
    """On one corpus, as the paper's is: that of its kind, or else the first."""
    if not (corpora := main_corpora(by_attack)):
        return None
    corpus = next((name for name in corpora if run.paper_corpus(name) == "pixmo-cap"), corpora[0])
    shown = in_sections(by_attack[by_attack["corpus"] == corpus], BY_FAMILY)
    caption = (
        f"Text recovered from {span(shown['n'])} pairs of {corpus}, at "
        f"{_strength(trials[trials['corpus'] == corpus], run)}. EM is the exact match (%)."
        f"{failure_note(shown['failed'].sum())} {_BOLD} Every attack and corpus, with intervals, is in "
        "robustness.csv."
    )
    return summarise(
        caption,
        shown,
        {"Transform": "transform"},
        {"BLEU-4": _BLEU, "EM": _EXACT},
        ["method"],
        "section",
        halves=True,
    )


def _robustness_table(by_attack: pd.DataFrame, trials: pd.DataFrame, run: Provenance) -> Table:
    keys = ["corpus", "attack"]
    most = by_attack.groupby(keys, observed=True)[["covers", "n"]].transform("max")
    shown = with_sizes(by_attack, "n", keys).assign(covers=most["covers"], pairs=most["n"])
    sheets = [
        pivot_sheet(
            f"{corpus}: {name}",
            part,
            {"Attack": "attack"},
            "method",
            sized(number(metric)),
            {**_paper_columns(corpus, run, metric), "Covers": count("covers"), "Pairs": count("pairs")},
        )
        for (corpus,), part in split(shown, ["corpus"])
        for metric, name in METRICS.items()
    ]
    caption = (
        f"Exact match and mean sentence BLEU-4 (sacrebleu) under each attack. {INTERVALS} {_BOLD} {_SIZES} "
        f"The paper's values are for its own LatentSeal and VideoSeal+LLMZip. {_OVERLAY}"
        f"{failure_note(by_attack['failed'].sum())}"
    )
    summary = _robustness_summary(by_attack, trials, run)
    return Table("robustness", "Robustness by attack", caption, by_attack, sheets, summary)


def _robustness_plot(name: str, metric: str, by_attack: pd.DataFrame, results: Results) -> Plot:
    figure, measure = None, METRICS[metric][0].upper() + METRICS[metric][1:]
    caption = f"Means. {LINES}"
    if corpora := main_corpora(by_attack):
        attacks, cut = style.fitting_rows(corpora, list(by_attack["attack"].drop_duplicates().sort_values()))
        methods, caption = results.methods, caption + cut
        theirs = {
            corpus: text_results(corpus, results.provenance, "latentseal", metric) for corpus in corpora
        }
        figure, grid = style.row_panels(corpora, attacks, style.dot_row_height(methods))
        for axes, corpus in zip(grid, corpora, strict=True):
            style.dots(axes, by_attack[by_attack["corpus"] == corpus], metric, "attack", attacks, methods)
            style.paper_dots(axes, theirs[corpus], attacks, "paper: LatentSeal")
            axes.set_xlim(*style.PERCENT_LIMITS)
        style.finish(figure, x=measure, y="Attack")
        if kinds := [str(results.provenance.paper_corpus(corpus)) for corpus in corpora if theirs[corpus]]:
            named = " and ".join(dict.fromkeys(kinds))
            caption += f" Diamonds are the paper's values for its own system on {named}. {_OVERLAY}"
    return Plot(name, f"{measure} under each attack", caption, figure)


def _corpora_table(by_attack: pd.DataFrame) -> Table:
    wanted = list(published("corpora").lookup("attack", "exact"))
    ran = list(by_attack["attack"].drop_duplicates().sort_values())
    attacks = list(dict.fromkeys([*(attack for attack in wanted if attack in ran), *ran]))[: len(wanted)]
    data = by_attack[by_attack["attack"].isin(attacks)].sort_values(["attack", "method", "corpus"])
    theirs = pd.DataFrame(published("corpora").records()).assign(
        method=lambda rows: "paper: " + rows["method"]
    )
    rows = {"Attack": "attack", "Method": "method"}
    sheets = [
        pivot_sheet(f"{whose}: {name}", part, rows, "corpus", sized(number(metric)))
        for whose, part in (
            ("This run", with_sizes(data, "n", ["corpus"])),
            ("The paper", theirs.assign(size_note="")),
        )
        for metric, name in METRICS.items()
        if len(data)
    ]
    splits = {
        HARD: " A -C corpus is the hardest 5% by 4-gram novelty.",
        LONG: " A -long corpus holds the messages above 256 bits.",
    }
    notes = "".join(
        text for end, text in splits.items() if any(name.endswith(end) for name in data["corpus"])
    )
    notes += f"{failure_note(data['failed'].sum())} {_BOLD}"
    shown = data.sort_values("attack", key=lambda names: names.astype(str).map(attacks.index), kind="stable")
    summary = summarise(
        f"Exact match (EM, %) and BLEU-4 (B4), of {span(data['n'])} pairs.{notes} "
        "Intervals are in corpora.csv.",
        shown.assign(transform=[*map(transform_name, shown["attack"])]),
        {"Transform": "transform", "Method": "method"},
        {"EM": _EXACT, "B4": _BLEU},
        ["corpus"],
    )
    caption = (
        f"The five attacks of the paper's three-corpus table, or others in their place.{notes} {INTERVALS}"
    )
    return Table("corpora", "The corpora side by side", caption, data, sheets, summary)


def _wilcoxon_table(tests: pd.DataFrame) -> Table:
    keys = ["corpus", "attack", "method_a", "method_b"]
    bleu, exact = (tests[tests["metric"] == metric] for metric in ("bleu4", "exact"))
    columns: dict[str, str | Column] = {
        "Attack": "attack",
        "Covers": count("n_exact"),
        "BLEU-4 gap": number("mean_difference_bleu4", "+.1f"),
        "Effect r": number("rank_biserial_bleu4", "+.2f"),
        "Wilcoxon p": p_value("bleu4"),
        "Exact gap": number("mean_difference_exact", "+.1f"),
        "McNemar p": p_value("exact"),
    }
    both = bleu.merge(exact, on=keys, suffixes=("_bleu4", "_exact"))
    sheets = list_sheets(both, columns, ["corpus", "method_a", "method_b"], "{}: {} minus {}")
    caption = (
        "Two-sided tests on the trials that both methods ran, with one difference per cover, and per message "
        "too where messages recur: Wilcoxon's signed ranks for BLEU-4, and McNemar's test for exact match. "
        "Gaps are in points, and r is the rank-biserial "
        "correlation. Each p is Holm-corrected over all attacks and pairs of methods for its corpus and "
        "metric. Bold: p < 0.05."
    )
    if tests.empty:
        caption = "A paired test takes two methods."
    summary = wins_summary(
        "The number of attacks under which the row's method is significantly better than the column's, in "
        "BLEU-4 (B4, Wilcoxon's test) and in exact match (EM, McNemar's), of "
        f"{tests['attack'].nunique()} attacks. Tests are paired and two-sided, at p < 0.05 after Holm's "
        "correction within a corpus and metric.",
        tests,
        {"Corpus": "corpus", "Method": "ours"},
        {"B4": "bleu4", "EM": "exact"},
    )
    return Table("wilcoxon", "Paired tests", caption, tests, sheets, summary)


def wins_summary(
    caption: str, tests: pd.DataFrame, rows: Mapping[str, str], metrics: Mapping[str, str]
) -> Sheet:
    """`tests` are as `compare_methods` gives them. The last of `rows` is `ours`, the method that wins."""
    both = pd.concat(
        tests.assign(ours=tests[ours], rival=tests[rival])
        for ours, rival in (("method_a", "method_b"), ("method_b", "method_a"))
    ).reset_index(drop=True)
    keys = [*rows.values(), "rival"]
    ordered = {key: in_order(both[key]) for key in rows.values()}
    won = (both["winner"] == both["ours"]).astype(float)
    both = both.assign(
        **ordered,
        rival=pd.Categorical(both["rival"], ordered["ours"].categories),
        **{metric: won.where(both["metric"] == metric) for metric in metrics.values()},
    )
    wins = both.groupby(keys, observed=True)[list(metrics.values())].sum(min_count=1).reset_index()
    return summarise(
        caption, wins, rows, {name: count(metric) for name, metric in metrics.items()}, ["rival"]
    )
