"""The methods against each other: the headline, robustness by attack, the corpora, and the paired tests."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.drawing import style
from latentseal.bench.drawing.payloads import bits_by_attack
from latentseal.bench.drawing.style import Panel, Plot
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
    wins_summary,
    with_sizes,
)
from latentseal.bench.drawing.trials import (
    BY_FAMILY,
    KERNEL_BLUR,
    PAPER_SIGMA,
    SIGMA_BLUR,
    SUITE_MEANS,
    Suites,
    averaged_suites,
    failed,
    failure_note,
    has_paper_suite,
    in_sections,
    pool_suites,
    suite_sizes,
    transform_name,
    with_suite_headings,
)
from latentseal.bench.paper.matching import text_results
from latentseal.bench.paper.published import published
from latentseal.bench.results.layout import PAYLOAD_TRIALS
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results, is_chosen, main_corpora
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.stats.paired import compare_methods, corrected, mark_best

METRICS = {"exact": "exact match (%)", "bleu4": "BLEU-4"}
_SCALES = dict.fromkeys(METRICS, PERCENT)
_BOLD = "Bold: significantly better than every other method on their shared trials (Holm-corrected p < 0.05)."
_BOLD_AS_SHOWN = (
    "Bold: significantly better than every other method (p < 0.05 after Holm's correction over what is "
    "shown)."
)
_SIZES = "Where cells differ in their number of pairs, n gives it."
_READINGS = 'The paper suite reads "GBlur 5" as a kernel size (blur_5), and again as σ = 5 (blur_sigma_5).'
_BLEU, _EXACT = bare(number("bleu4")), bare(number("exact"))
_OVERLAY = (
    'They stand only beside a corpus and split of the same kind, and its "GBlur 5" stands beside σ = 5 '
    "(blur_sigma_5): by the paper's own cosines, a kernel of size 5 cannot ruin the text."
)


def draw(results: Results) -> Iterator[Table | Plot]:
    trials = results.trials.assign(failed=failed(results.trials))
    if results.wants("tables/headline", "figures/headline"):
        by_suite = _by_suite(trials, results.suites)
        yield _headline_table(by_suite, trials, results.provenance)
        yield _headline_plot(by_suite, results.methods)
    keys = ["corpus", "attack", "method"]
    means = estimate(trials, keys, _SCALES)
    yield _robustness_plot("robustness", "exact", means, results)
    yield _robustness_plot("robustness_bleu", "bleu4", means, results)
    tests = compare_methods(trials)
    by_attack = mark_best(means, tests, keys[:2]).join(_failures(trials, keys), on=keys)
    yield _robustness_table(by_attack, _robustness_summary(by_attack, tests, results), results.provenance)
    yield _corpora_table(by_attack, tests)
    yield _wilcoxon_table(tests)


def _best_among(shown: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """With Holm's correction over the attacks of these rows alone."""
    return mark_best(shown, corrected(tests[tests["attack"].isin(shown["attack"])]), ["corpus", "attack"])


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


def _suite_notes(by_suite: pd.DataFrame) -> str:
    return " ".join([SUITE_MEANS, *([_READINGS] if (by_suite["suite"] == PAPER_SIGMA).any() else [])])


def _strength(trials: pd.DataFrame, run: Provenance) -> str:
    strength = f"a mean PSNR of {formatted(trials['psnr'].mean(), '.1f')} dB"
    return f"{run.budget} ({strength})" if run.budget and run.psnr is None else strength


def _headline_table(by_suite: pd.DataFrame, trials: pd.DataFrame, run: Provenance) -> Table:
    shown = with_sizes(with_suite_headings(by_suite), "pairs", ["corpus"])
    rows = {"Corpus": "corpus", "Method": "method"}
    sheets = [
        pivot_sheet(name[0].upper() + name[1:], shown, rows, "suite", sized(number(metric)))
        for metric, name in METRICS.items()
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
    corpora = main_corpora(by_suite)
    data = with_suite_headings(by_suite[by_suite["corpus"].isin(corpora)])
    settings = style.PERCENT_X | {"xticks": [0, 50, 100]}
    parts = [Panel(data[data["corpus"] == corpus], "exact", corpus, settings) for corpus in corpora]
    figure, cut = style.dot_chart(
        parts, "suite", methods, "Exact match (%)", "Attacks (how many)", spacing=1.2
    )
    caption = f"Messages recovered exactly, unattacked and by suite. {_suite_notes(by_suite)} {LINES}"
    if figure:
        caption += f" A point is of {span(data['pairs'])} pairs.{cut}"
    return Plot("headline", "Exact match by suite of attacks", caption, figure)


def _paper_columns(corpus: str, run: Provenance, metric: str) -> dict[str, Column]:
    """The paper's values for both of its systems, by attack."""
    columns: dict[str, Column] = {}
    for method, heading in (("latentseal", "Paper: LatentSeal"), ("videoseal-llmzip", "Paper: baseline")):
        if values := text_results(corpus, run, method, metric):
            columns[heading] = _by_attack(values)
    return columns


def _by_attack(values: dict[str, float]) -> Column:
    return lambda row: Cell(formatted(values.get(row["attack"]), ".1f"))


def _robustness_summary(by_attack: pd.DataFrame, tests: pd.DataFrame, results: Results) -> Sheet | None:
    """The paper's Table 2, on one corpus: the first that the user chose, or that of the paper's kind."""
    if not (corpora := main_corpora(by_attack)):
        return None
    run, trials = results.provenance, results.trials
    alike = (
        []
        if results.selection.corpora
        else [name for name in corpora if run.paper_corpus(name) == "pixmo-cap"]
    )
    corpus = [*alike, *corpora][0]
    shown = in_sections(by_attack[by_attack["corpus"] == corpus], BY_FAMILY)
    if (
        not results.selection.attacks
        and (shown["attack"] == SIGMA_BLUR).any()
        and has_paper_suite(shown["attack"])
    ):
        shown = shown[shown["attack"] != KERNEL_BLUR]  # The paper has one row for its "GBlur 5".
    shown = _best_among(shown, tests)
    caption = (
        f"Text recovered from {span(shown['n'])} pairs of {corpus}, at "
        f"{_strength(trials[trials['corpus'] == corpus], run)}. EM is the exact match (%)."
        f"{failure_note(shown['failed'].sum())} {_BOLD_AS_SHOWN} Every attack and corpus, with intervals, is "
        "in robustness.csv."
    )
    measures = {"BLEU-4": _BLEU, "EM": _EXACT}
    sheet = summarise(
        caption, shown, {"Transform": "transform"}, measures, ["method"], "section", halves=True
    )
    return _with_bit_watermarks(sheet, list(shown["attack"].unique()), results)


def _with_bit_watermarks(sheet: Sheet, attacks: list[str], results: Results) -> Sheet:
    """Each bare channel gets columns of its own, since it has no text to score. `attacks` are the rows."""
    run, lacking, counts = results.provenance, [], []
    bits = bits_by_attack(results) if run.bare_channels and results.has(PAYLOAD_TRIALS) else None
    header, rows = list(sheet.headings), [list(row) for row in sheet.rows]
    for name in run.bare_channels if bits is not None else ():
        own = bits[bits["method"] == run.channel_of(name)].dropna(subset="bit_accuracy")  # type: ignore[index]
        if own.empty:
            lacking.append(name)
            continue
        header += [(name, f"Bits ({own['size'].iloc[0]})"), (name, "All")]
        counts.append(f"{name} {span(own['n'][own['attack'].isin(attacks)])}")
        by_attack = {row["attack"]: row for row in own.to_dict("records")}
        for attack, row in zip(attacks, rows, strict=True):
            row += [
                bare(number(measure))(by_attack.get(attack, {})) for measure in ("bit_accuracy", "all_bits")
            ]
    caption = sheet.caption
    if len(header) > len(sheet.header):
        caption += (
            " A bit watermark carries no text, and is not tested against the rest: it has its bit accuracy "
            f"(%) and the share (%) with all bits right, of so many random payloads: {', '.join(counts)}."
        )
    if lacking:
        caption += f" Not shown, for lack of both text and bits: {', '.join(lacking)}."
    places = {name: place for place, name in enumerate(results.entrants)}
    order = sorted(range(len(header)), key=lambda index: places.get(header[index][0], -1) if index else -2)
    return sheet._replace(
        header=[header[index] for index in order],
        rows=[[row[index] for index in order] for row in rows],
        caption=caption,
    )


def _robustness_table(by_attack: pd.DataFrame, summary: Sheet | None, run: Provenance) -> Table:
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
    return Table("robustness", "Robustness by attack", caption, by_attack, sheets, summary)


def _robustness_plot(name: str, metric: str, by_attack: pd.DataFrame, results: Results) -> Plot:
    run, measure = results.provenance, METRICS[metric][0].upper() + METRICS[metric][1:]
    theirs = {corpus: text_results(corpus, run, "latentseal", metric) for corpus in main_corpora(by_attack)}
    parts = [
        Panel(by_attack[by_attack["corpus"] == corpus], metric, corpus, style.PERCENT_X, values)
        for corpus, values in theirs.items()
    ]
    figure, cut = style.dot_chart(parts, "attack", results.methods, measure, "Attack")
    caption = f"Means. {LINES}{cut}"
    if kinds := [str(run.paper_corpus(corpus)) for corpus, values in theirs.items() if values]:
        named = " and ".join(dict.fromkeys(kinds))
        caption += f" Diamonds are the paper's values for its own system on {named}. {_OVERLAY}"
    return Plot(name, f"{measure} under each attack", caption, figure)


def _corpora_table(by_attack: pd.DataFrame, tests: pd.DataFrame) -> Table:
    wanted = list(published("corpora").lookup("attack", "exact"))
    ran = list(by_attack["attack"].drop_duplicates().sort_values())
    attacks = list(dict.fromkeys([*(attack for attack in wanted if attack in ran), *ran]))[: len(wanted)]
    attacks = ran if is_chosen(by_attack["attack"]) else attacks
    data = _best_among(
        by_attack[by_attack["attack"].isin(attacks)].sort_values(["attack", "method", "corpus"]), tests
    )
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
    notes = f"{failure_note(data['failed'].sum())} {_BOLD_AS_SHOWN}"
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
        {"Corpus": "corpus", "Method": "method"},
        {"B4": "bleu4", "EM": "exact"},
    )
    return Table("wilcoxon", "Paired tests", caption, tests, sheets, summary)
