"""Each channel alone, on random payloads: how many bits it keeps, and the paired tests between channels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from latentseal.bench.drawing.comparison import wins_summary
from latentseal.bench.drawing.detection import detection_table
from latentseal.bench.drawing.table import (
    Column,
    Table,
    count,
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
    SUITE_MEANS,
    averaged_suites,
    failed,
    failure_note,
    pool_suites,
    suite_sizes,
    with_suite_headings,
    without_failed_controls,
)
from latentseal.bench.results.layout import PAYLOAD_NULLS, PAYLOAD_TRIALS
from latentseal.bench.results.reader import CONTROLS, Results, in_order, suite_members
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


def draw(results: Results) -> Iterator[Table]:
    rows = results.read(PAYLOAD_TRIALS, (*_NAMES, "size", "bit_accuracy", "cosine", "psnr"))
    if "failure" in results.columns(PAYLOAD_TRIALS):  # an older folder records none
        rows = rows.join(results.read(PAYLOAD_TRIALS, ["failure"]))
    rows = _scored(without_failed_controls(rows))
    marked = rows[rows["suite"] != CONTROLS]
    pooled = pool_suites(marked, averaged_suites(suite_members(marked, results.provenance), marked))
    tests = {
        "suite": compare_methods(pooled, "suite", _TESTS),
        "attack": compare_methods(marked, "attack", _TESTS),
    }
    yield _accuracy_table(
        _estimates(pooled, "suite", tests),
        _estimates(rows, "attack", tests),
        marked,
        results.provenance.channels,
    )
    yield _tests_table(tests)
    nulls = results.read(PAYLOAD_NULLS, ("channel", "cover", "level", "trials", "accepted"))
    yield detection_table(rows, nulls)


def _scored(rows: pd.DataFrame) -> pd.DataFrame:
    """With every measure, and shaped as the trials of methods are: a channel is a `method` on one corpus."""
    lost = failed(rows)
    accuracy, size = rows["bit_accuracy"].astype(float).mask(lost, 0.5).to_numpy(), rows["size"].to_numpy(int)
    log10_p = np.empty(len(rows))
    for bits in np.unique(size):
        log10_p[size == bits] = log10_p_bits(accuracy[size == bits], int(bits))
    return rows.assign(
        **{name: in_order(rows[name]) for name in _NAMES},
        corpus=0,
        bit_accuracy=100 * accuracy,
        all_bits=100.0 * (np.rint(accuracy * size) == size),
        neg_log10_p=0.0 - log10_p,
        capacity=size * capacity(accuracy, 1),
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


def _estimates(rows: pd.DataFrame, condition: str, tests: dict[str, pd.DataFrame]) -> pd.DataFrame:
    keys = [condition, "method", "kind", "size"]
    parts = [estimate(part, keys, _scales(size)) for (size,), part in split(rows, ["size"])]
    table = pd.concat(parts or [estimate(rows, keys, _scales(1))]).sort_values(keys, ignore_index=True)
    return mark_best(table.join(suite_sizes(rows, keys), on=keys), tests[condition], [condition], _TESTS)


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
        sheets += [
            pivot_sheet(
                f"{name}, by {condition}",
                part,
                {condition.capitalize(): condition},
                "method",
                sized(number(measure, spec)),
            )
            for measure, (name, spec) in _MEASURES.items()
            for _, part in split(with_sizes(table.dropna(subset=measure), "pairs"), [])
        ]
    failures = failure_note(failed(marked).sum(), "count as chance")
    caption = (
        "Each channel alone, with a random payload for each pair; a vector's bits are its signs. As in "
        "VideoSeal, p is the chance that coin flips get as many bits right, capacity is the size times one "
        "less the binary entropy of the bit accuracy, and both are taken per image and then averaged. Only "
        "these two compare payloads of different sizes, and both are above 0 by chance: see the row "
        f"'unmarked'. {SUITE_MEANS} Brackets are 95% intervals by cover. Bold: significantly better than "
        f"every other channel (Holm-corrected p < 0.05).{failures}"
    )
    shown = with_suite_headings(by_suite)
    summary = summarise(
        f"Each channel alone, on {span(shown['pairs'])} random payloads, unattacked and averaged over "
        "each suite (with its number of attacks). Only capacity compares payloads of different sizes. "
        "Brackets are 95% intervals by cover. Bold: significantly better than every other channel."
        f"{failures}",
        shown,
        {"Attacks": "suite", "Channel": "method"},
        {_MEASURES[name][0]: number(name) for name in ("bit_accuracy", "all_bits", "capacity")},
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
            line = lines.setdefault(
                name, {"condition": name, "pairs": row["pairs"], "pair": f"{a} minus {b}"}
            )
            line |= {f"{key}_{row['metric']}": row[key] for key in ("mean_difference", "p_holm", "winner")}
        shown = dict(columns)
        for measure in part["metric"].unique():
            name, spec = _MEASURES[measure]
            shown[name] = number(f"mean_difference_{measure}", f"+{spec}")
            shown[f"p, {name.split(' (')[0].lower()}"] = p_value(measure)
        sheets += list_sheets(pd.DataFrame(lines.values()), shown, ["pair"])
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
        {"Channel": "ours"},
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
