"""Every metric of text and of images, and those that the config adds, with tests in each one's direction."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from latentseal.bench.drawing.quality import JPEG_REFERENCE, quality_rows
from latentseal.bench.drawing.table import (
    INTERVALS,
    Cell,
    Column,
    Row,
    Table,
    count,
    formatted,
    list_sheets,
    number,
    split,
    summarise,
    wins_summary,
)
from latentseal.bench.drawing.trials import NO_ATTACK, SUITE_MEANS, averaged_suites, pool_suites
from latentseal.bench.results.layout import PAYLOAD_TRIALS, RANDOM, SAMPLES
from latentseal.bench.results.reader import UNATTACKED, Results, in_order, suite_members
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.stats.intervals import PERCENT, Scale, Score, estimate
from latentseal.bench.stats.paired import compare_methods, mark_best
from latentseal.cards.schema import MetricCard
from latentseal.metrics.catalog import IMAGE_METRICS, TEXT_METRICS, built_in

_ALL_CORPORA, _MARKED = "all", "marked images"
_KEYS = ["corpus", "suite", "method"]
_DESCRIBED = ["metric", "kind", "higher_is_better"]
_MEANS = [
    *_DESCRIBED,
    *_KEYS,
    "n",
    "covers",
    "missing",
    "mean",
    "mean_low",
    "mean_high",
    "best",
    "rival",
    "p_holm",
]
_TESTS = [
    *(*_DESCRIBED, "corpus", "suite", "method_a", "method_b", "n", "p", "p_holm", "test", "pairs"),
    *("mean_difference", "rank_biserial", "winner"),
]
_FAMILY = "Holm-corrected over all suites and pairs of methods, for each metric and corpus"


def draw(results: Results) -> Iterator[Table]:
    cards = {name: built_in(name) for name in (*TEXT_METRICS, *IMAGE_METRICS)} | results.provenance.metrics
    means, tests = [], []
    for kind, rows_of in {"text": _texts, "image": _images, "bits": _payloads}.items():
        names = [name for name, card in cards.items() if card.metric.kind == kind]
        rows = rows_of(results, names) if names else pd.DataFrame()
        for name in names:
            if name in rows and (rows[name].notna().any() or name in results.provenance.metrics):
                mean, test = _compared(rows, cards[name])
                means.append(mean)
                tests.append(test)
    yield _means_table(_joined(means, _MEANS), cards)
    yield _tests_table(_joined(tests, _TESTS), cards)


def _joined(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(), *filter(len, frames)], ignore_index=True).reindex(columns=columns)


def _texts(results: Results, names: list[str]) -> pd.DataFrame:
    if not results.has(SAMPLES):
        return pd.DataFrame()
    trials = results.trials.filter([*_KEYS, "attack", "cover", "message", "sample", *names])
    return pool_suites(trials, averaged_suites(results.suites, trials))


def _images(results: Results, names: list[str]) -> pd.DataFrame:
    """Paired by cover, which a bare channel shares with the methods."""
    images = quality_rows(results, names)
    images = images[images["method"] != JPEG_REFERENCE]
    return images.assign(corpus=_ALL_CORPORA, suite=_MARKED, attack=UNATTACKED, sample=images["cover"])


def _payloads(results: Results, names: list[str]) -> pd.DataFrame:
    if not results.has(PAYLOAD_TRIALS):
        return pd.DataFrame()
    rows = results.rows(PAYLOAD_TRIALS, ["channel", "suite", "attack", "cover", "sample", *names])
    rows = rows[rows["suite"] != CONTROLS]
    rows = rows.assign(corpus=RANDOM, method=in_order(rows["channel"]))
    return pool_suites(rows, averaged_suites(suite_members(rows, results.provenance), rows))


def _scale(card: MetricCard) -> Scale:
    """Between two bounds, the interval allows for a failure that no trial met, as that of a rate does."""
    part = card.metric
    if card.name == "exact":
        return PERCENT
    if part.kind != "image" and part.failed_score is not None and math.isfinite(part.perfect):
        return min(part.failed_score, part.perfect), max(part.failed_score, part.perfect)
    return Score(*part.ends)


def _compared(rows: pd.DataFrame, card: MetricCard) -> tuple[pd.DataFrame, pd.DataFrame]:
    part, test = card.metric, {"mean": "mcnemar" if card.name == "exact" else "wilcoxon"}
    rows = rows.filter([*_KEYS, "attack", "cover", "message", "sample"]).assign(
        mean=rows[card.name].astype(float)
    )
    rows["missing"] = ~np.isfinite(rows["mean"])
    tests = compare_methods(rows, "suite", test, lower_is_better=not part.higher_is_better)
    means = estimate(rows, _KEYS, {"mean": _scale(card)})
    means = means.join(rows.groupby(_KEYS, observed=True)["missing"].sum(), on=_KEYS)
    means = mark_best(means, tests, _KEYS[:2], test).rename(columns={"mean_best": "best"})
    described = dict(zip(_DESCRIBED, (card.name, part.kind, part.higher_is_better), strict=True))
    means = _with_rivals(means.assign(n=means["n"] - means["missing"]), tests, part.higher_is_better)
    return means.assign(**described), tests.assign(**described)


def _with_rivals(means: pd.DataFrame, tests: pd.DataFrame, higher_is_better: bool) -> pd.DataFrame:
    """Each method's `rival` is the best of the others, and `p_holm` is of the test between the two."""
    ranked = means.dropna(subset="mean").sort_values("mean", ascending=not higher_is_better, kind="stable")
    leaders = {key: list(part["method"]) for key, part in split(ranked, _KEYS[:2])}
    p = {
        (row["corpus"], row["suite"], frozenset([row["method_a"], row["method_b"]])): row["p_holm"]
        for row in tests.to_dict("records")
    }
    found = []
    for corpus, suite, method in means[_KEYS].itertuples(index=False):
        rival = next((name for name in leaders.get((corpus, suite), ()) if name != method), None)
        found.append((rival, p.get((corpus, suite, frozenset([method, rival])), np.nan)))
    return means.join(pd.DataFrame(found, means.index, ["rival", "p_holm"]))


def _heading(card: MetricCard) -> str:
    unit = "%" if card.name == "exact" else card.metric.unit
    named = f"{card.heading} ({unit})" if unit else card.heading
    return f"{named} {'↑' if card.metric.higher_is_better else '↓'}"


def _p(row: Row) -> Cell:
    return Cell(formatted(row["p_holm"], ".2g"), bold=pd.notna(row.get("winner")))


def _means_table(data: pd.DataFrame, cards: dict[str, MetricCard]) -> Table:
    def mean(row: Row) -> Cell:
        return number("mean", cards[row["metric"]].metric.format)(row)

    shown = data.assign(mean_best=data["best"], heading=[_heading(cards[name]) for name in data["metric"]])
    columns: dict[str, str | Column] = {
        **{"Corpus": "corpus", "Suite": "suite", "Method": "method", "Mean": mean},
        **{"Best of the others": "rival", "p": _p, "Scored": count("n"), "Not scored": count("missing")},
    }
    words = (
        "The arrow points to the better score. An image metric is taken on the marked images of all corpora, "
        f"before any attack. {INTERVALS} Bold: significantly better than every other method."
    )
    caption = f"{words} {SUITE_MEANS} p is of the paired test against the best of the others, {_FAMILY}."
    # One page holds the first corpus, under the first suite of attacks.
    firsts = shown[shown["suite"] != NO_ATTACK].drop_duplicates("metric")[["metric", "corpus", "suite"]]
    firsts = pd.concat([firsts, shown[firsts.columns]]).drop_duplicates("metric").merge(shown)
    where = "; ".join(
        dict.fromkeys(
            f"{row['corpus']}, {row['suite']}" for row in firsts[firsts["kind"] != "image"].to_dict("records")
        )
    )
    summary = summarise(
        f"{words} The other metrics are over {where}; metrics.csv has the rest." if where else words,
        firsts.assign(method=in_order(firsts["method"])),
        {"Metric": "heading"},
        {"": mean},
        ["method"],
    )
    return Table("metrics", "Every metric", caption, data, list_sheets(shown, columns, ["heading"]), summary)


def _tests_table(data: pd.DataFrame, cards: dict[str, MetricCard]) -> Table:
    columns: dict[str, str | Column] = {
        **{"Corpus": "corpus", "Suite": "suite", "A": "method_a", "B": "method_b", "Covers": count("n")},
        "A − B": lambda row: number("mean_difference", f"+{cards[row['metric']].metric.format}")(row),
        **{"p": _p, "Better": "winner"},
    }
    shown = data.assign(heading=[_heading(cards[name]) for name in data["metric"]])
    caption = (
        "Two-sided tests on the trials that both methods ran, by cover and by message: McNemar's for exact "
        f"match, and Wilcoxon's for the rest. Each p is {_FAMILY}. Bold: p < 0.05."
    )
    summary = wins_summary(
        "The number of metrics, corpora and suites in which the row's method is significantly better than "
        f"the column's. Each p is {_FAMILY}.",
        data.assign(metric="any"),
        {"Method": "method"},
        {"": "any"},
    )
    caption = caption if len(data) else "A paired test takes two methods."
    return Table(
        "metric_tests",
        "Paired tests of every metric",
        caption,
        data,
        list_sheets(shown, columns, ["heading"]),
        summary,
    )
