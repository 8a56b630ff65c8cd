"""Each channel alone, on random payloads: how many bits it keeps, and the paired tests between channels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from latentseal.bench.drawing.bit_curves import bit_accuracy_plot, vector_note
from latentseal.bench.drawing.detection import detection_plot, detection_table
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    Column,
    Table,
    bare,
    count,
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
    NO_ATTACK,
    SUITE_MEANS,
    averaged_suites,
    failed,
    failure_note,
    pool_suites,
    suite_sizes,
    transform_name,
    with_suite_headings,
    without_failed_controls,
)
from latentseal.bench.results.layout import PAYLOAD_NULLS, PAYLOAD_TRIALS
from latentseal.bench.results.reader import Results, as_chosen, in_order, suite_members
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.stats.intervals import COSINE, PERCENT, Scale, estimate
from latentseal.bench.stats.paired import compare_methods, mark_best
from latentseal.bench.stats.payloads import capacity, log10_p_bits

_NAMES = ("channel", "kind", "attack", "suite", "cover", "sample")
_MEASURES = {
    "bit_accuracy": ("Bit accuracy (%)", ".1f"),
    "all_bits": ("All bits right (%)", ".1f"),
    "neg_log10_p": ("−log10 p", ".1f"),
    "capacity": ("Capacity (bits)", ".1f"),
    "cosine": ("Cosine", ".3f"),
}
_TESTS = dict.fromkeys(_MEASURES, "wilcoxon") | {"all_bits": "mcnemar"}
_AS_CHANNELS = {"method": "channel", "method_a": "channel_a", "method_b": "channel_b"}


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = _rows(results)
    marked = rows[rows["suite"] != CONTROLS]
    yield bit_accuracy_plot(_means(marked, "attack"), results.entrants)
    pooled = pool_suites(marked, averaged_suites(suite_members(marked, results.provenance), marked))
    yield detection_plot(pooled, results.entrants)
    nulls = results.read(PAYLOAD_NULLS, ("channel", "cover", "level", "trials", "accepted"))
    if results.wants("tables/detection"):
        yield detection_table(rows, nulls)
    tests = {
        "suite": compare_methods(pooled, "suite", _TESTS),
        "attack": compare_methods(marked, "attack", _TESTS),
    }
    by_suite, by_attack = (
        mark_best(_means(part, condition), tests[condition], [condition], _TESTS)
        for condition, part in (("suite", pooled), ("attack", rows))
    )
    yield _accuracy_table(by_suite, by_attack, marked, results.provenance.channels)
    yield _tests_table(tests)


def bits_by_attack(results: Results) -> pd.DataFrame:
    return _means(_rows(results), "attack")


def bare_channel_trials(results: Results) -> Iterator[pd.DataFrame]:
    """Yield each bare channel's trials under its own name, without the controls."""
    run = results.provenance
    if not (run.bare_channels and results.has(PAYLOAD_TRIALS)):
        return
    rows = _rows(results)
    for name in run.bare_channels:
        if len(own := rows[(rows["method"] == run.channel_of(name)) & (rows["suite"] != CONTROLS)]):
            yield own.assign(method=name)


def _rows(results: Results) -> pd.DataFrame:
    rows = results.read(PAYLOAD_TRIALS, (*_NAMES, "size", "bit_accuracy", "cosine", "psnr"))
    if "failure" in results.columns(PAYLOAD_TRIALS):  # an older folder records none
        rows = rows.join(results.read(PAYLOAD_TRIALS, ["failure"]))
    rows = _scored(without_failed_controls(rows))
    return rows.assign(attack=as_chosen(rows["attack"], results.selection.attacks))


def _scored(rows: pd.DataFrame) -> pd.DataFrame:
    """With every measure, and shaped as the trials of methods are: a channel is a `method` on one corpus."""
    lost = failed(rows)
    accuracy, size = rows["bit_accuracy"].astype(float).mask(lost, 0.5).to_numpy(), rows["size"].to_numpy(int)
    log10_p = np.empty(len(rows))
    for bits in np.unique(size):
        log10_p[size == bits] = log10_p_bits(accuracy[size == bits], int(bits))
    of_bits = {
        "bit_accuracy": 100 * accuracy,
        "all_bits": 100.0 * (np.rint(accuracy * size) == size),
        "neg_log10_p": 0.0 - log10_p,
        "capacity": size * capacity(accuracy, 1),
    }
    return rows.assign(
        **{name: in_order(rows[name]) for name in _NAMES},
        **{name: np.where(rows["kind"] == "bits", values, np.nan) for name, values in of_bits.items()},
        corpus=0,
        cosine=rows["cosine"].astype(float).mask(lost, 0.0).where(rows["kind"] == "vector"),
    ).rename(columns={"channel": "method"})


def _scales(size: int) -> dict[str, Scale]:
    # A photo on which the channel fails leaves half of the bits right, not none.
    return {
        "bit_accuracy": (50.0, 100.0),
        "all_bits": PERCENT,
        "neg_log10_p": (0.0, size * np.log10(2)),
        "capacity": (0.0, float(size)),
        "cosine": COSINE,
    }


def _means(rows: pd.DataFrame, condition: str) -> pd.DataFrame:
    keys = [condition, "method", "kind", "size"]
    parts = [estimate(part, keys, _scales(size)) for (size,), part in split(rows, ["size"])]
    table = pd.concat(parts or [estimate(rows, keys, _scales(1))]).sort_values(keys, ignore_index=True)
    return table.join(suite_sizes(rows, keys), on=keys)


def _accuracy_table(
    by_suite: pd.DataFrame, by_attack: pd.DataFrame, marked: pd.DataFrame, sharing: dict[str, list[str]]
) -> Table:
    psnr = (
        marked.dropna(subset="psnr")
        .drop_duplicates(["method", "sample"])
        .groupby("method", observed=True)["psnr"]
        .mean()
    )
    data = pd.concat([by_suite, by_attack], ignore_index=True).join(psnr.astype(float), on="method")
    first = ["method", "kind", "size", "psnr", "suite", "attack", "attacks", "pairs"]
    data = data[[*first, *data.columns.drop(first)]]
    channels: dict[str, str | Column] = {
        "Channel": "method",
        "Payload": "kind",
        "Size": count("size"),
        "PSNR (dB)": number("psnr"),
    }
    listed = data.drop_duplicates("method")
    others = [", ".join(sharing.get(name, [])[1:]) or None for name in listed["method"]]
    sheets = list_sheets(listed.assign(others=others), channels | {"Also the channel of": "others"})
    for condition, table in (("suite", with_suite_headings(by_suite)), ("attack", by_attack)):
        rows = {condition.capitalize(): condition}
        for measure, (name, spec) in _MEASURES.items():
            part, cell = with_sizes(table.dropna(subset=measure), "pairs"), sized(number(measure, spec))
            sheets.append(pivot_sheet(f"{name}, by {condition}", part, rows, "method", cell))
    failures = failure_note(failed(marked).sum(), "count as chance")
    vectors = vector_note(by_attack)
    caption = (
        "Each channel alone, with a random payload for each pair. As in "
        "VideoSeal, p is the chance that coin flips get as many bits right, capacity is the size times one "
        "less the binary entropy of the bit accuracy, and both are taken per image and then averaged. Only "
        "these two compare payloads of different sizes, and both are above 0 by chance: see the row "
        f"'unmarked'. {SUITE_MEANS} Brackets are 95% intervals by cover. Bold: significantly better than "
        f"every other channel (Holm-corrected p < 0.05).{failures}{vectors}"
    )
    means, attacks = (
        with_suite_headings(by_suite[by_suite["suite"] != NO_ATTACK]),
        by_attack[by_attack["attack"].isin(marked["attack"])],
    )
    shown = pd.concat(
        [
            attacks.assign(section="", condition=[*map(transform_name, attacks["attack"])]),
            means.assign(section="Means", condition=means["suite"].astype(str)),
        ]
    )
    sizes = [
        f"{size} bits" if kind == "bits" else "vector"
        for kind, size in zip(shown["kind"], shown["size"], strict=True)
    ]
    summary = summarise(
        f"Bit accuracy (%) of each channel alone, on {span(shown['pairs'])} random payloads. Bold: "
        "significantly better than every other channel with bits, though a shorter payload is easier to "
        "carry. Intervals, and the capacity, which compares sizes, are in "
        f"bit_accuracy.csv.{failures}{vectors}",
        shown.assign(payload=sizes),
        {"Attack": "condition"},
        {"": bare(number("bit_accuracy"))},
        ["method", "payload"],
        "section",
        halves=True,
    )
    return Table(
        "bit_accuracy", "Bits recovered", caption, data.rename(columns=_AS_CHANNELS), sheets, summary
    )


def _tests_table(tests: dict[str, pd.DataFrame]) -> Table:
    data = pd.concat(tests.values(), ignore_index=True).drop(columns="corpus")
    data = data[["suite", "attack", *data.columns.drop(["suite", "attack"])]]
    columns: dict[str, str | Column] = {"Suite or attack": "condition", "Trials": count("pairs")}
    sheets = []
    for (a, b), part in split(data, ["method_a", "method_b"]):
        lines: dict[str, dict] = {}
        for row in part.to_dict("records"):
            name = row["attack"] if pd.isna(row["suite"]) else f"suite: {row['suite']}"
            line = lines.setdefault(name, {"condition": name, "pairs": row["pairs"]})
            line |= {f"{key}_{row['metric']}": row[key] for key in ("mean_difference", "p_holm", "winner")}
        shown = dict(columns)
        for measure in part["metric"].unique():
            name, spec = _MEASURES[measure]
            shown[name] = number(f"mean_difference_{measure}", f"+{spec}")
            shown[f"p, {name.split(' (')[0].lower()}"] = p_value(measure)
        sheets += list_sheets(pd.DataFrame(lines.values()), shown, title=f"{a} minus {b}")
    caption = (
        "Differences of means on the trials that both channels ran, with two-sided tests by cover: McNemar's "
        "for all bits right, and Wilcoxon's for the rest. For each measure, p is Holm-corrected over all "
        "pairs of channels and all suites, or all attacks. Bold: p < 0.05."
    )
    if data.empty:
        caption = "A paired test takes two channels."
    summary = wins_summary(
        "The number of attacks under which the row's channel is significantly better than the column's, of "
        f"{tests['attack']['attack'].nunique()} attacks. Tests are paired and two-sided, at p < 0.05 "
        "after Holm's correction.",
        tests["attack"],
        {"Channel": "method"},
        {"Accuracy": "bit_accuracy", "All right": "all_bits", "Capacity": "capacity"},
    )
    return Table(
        "bit_tests",
        "Paired tests of the channels",
        caption,
        data.rename(columns=_AS_CHANNELS),
        sheets,
        summary,
    )
