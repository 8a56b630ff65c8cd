"""Detecting the payload that was sent, at fixed false-positive rates, and the check on unmarked images."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    Column,
    Sheet,
    Table,
    bare,
    count,
    list_sheets,
    number,
    pivot_sheet,
    split,
    summarise,
)
from latentseal.bench.drawing.trials import PAPER_SIGMA
from latentseal.bench.results.reader import in_order
from latentseal.bench.stats.detection import negatives_needed
from latentseal.bench.stats.intervals import PERCENT, estimate, pooled_rate
from latentseal.bench.stats.payloads import LEVELS, detection_score, detection_threshold

RANDOM_PAYLOADS = "unmarked_random"
"""The `attack` of the rows that set unmarked readings against many random payloads."""

# A vector's threshold is met exactly, so a 5% test would fail a sound channel in many a run.
_ALARM = 0.001
_COLUMNS = [
    *("channel", "kind", "size", "attack", "level", "threshold", "expected", "n", "covers"),
    *("detected", "detected_low", "detected_high", "accepted", "check"),
]
_CAPTION = (
    "The sent payload is detected if so many bits are right (the binomial tail), or a vector's cosine is so "
    "high (the one-sided spherical tail), that a random payload does as well with a chance of at most the "
    "false-positive rate (FPR). A dash marks a rate that the payload is too short to reach. The row "
    "'unmarked' reads the covers against the same payloads. Brackets are 95% intervals by cover. The check "
    "sets each unmarked reading against many fresh random payloads. It tests the thresholds, and says "
    "'exceeded' if the 99.9% interval lies above the rate. It cannot show that one fixed payload is safe: "
    "averaged over random payloads even a biased reader keeps the rate, while a payload near its bias is "
    "accepted far more often. tables/false_alarms measures that, and attacked unmarked images."
)


def detection_table(rows: pd.DataFrame, nulls: pd.DataFrame) -> Table:
    """`rows` has a trial per row, with the channel as `method` and `bit_accuracy` in percent."""
    records: list[dict[str, Any]] = []
    for (channel, kind, size), part in split(rows, ["method", "kind", "size"]):
        own = nulls[nulls["channel"] == channel]
        records += [{"channel": channel, **record} for record in _records(part, own, kind, int(size))]
    data = pd.DataFrame(records, columns=_COLUMNS)
    shown = data[(data["attack"] != RANDOM_PAYLOADS) & (data["level"] == LEVELS[-1])]
    summary = summarise(
        f"The share (%) of images in which the sent payload is detected, at a false-positive rate of "
        f"{LEVELS[-1]:.0e} against random payloads. A dash marks a payload too short to reach that rate. "
        "Other rates, and intervals, are in detection.csv.",
        shown.assign(channel=in_order(shown["channel"])),
        {"Attack": "attack"},
        {"": bare(number("detected"))},
        ["channel"],
        halves=True,
    )
    return Table("detection", "Detecting the sent payload", _CAPTION, data, list(_sheets(data)), summary)


def _records(rows: pd.DataFrame, nulls: pd.DataFrame, kind: str, size: int) -> Iterator[dict[str, Any]]:
    scores = detection_score(rows["bit_accuracy"] / 100, rows["cosine"], kind, size)
    for level in LEVELS:
        threshold, chance = detection_threshold(kind, size, level)
        shared = {
            "kind": kind,
            "size": size,
            "level": level,
            "threshold": threshold,
            "expected": 100 * chance,
        }
        detected = np.nan if np.isnan(threshold) else 100.0 * (scores >= threshold)
        rates = estimate(
            rows[["attack", "cover"]].assign(detected=detected), ["attack"], {"detected": PERCENT}
        )
        yield from (shared | rate for rate in rates.to_dict("records"))
        counts = nulls[np.isclose(nulls["level"].astype(float), level, rtol=1e-3, atol=0)]
        checked = {"check": f"out of reach at size {size}"} if np.isnan(threshold) else _check(counts, level)
        yield shared | {"attack": RANDOM_PAYLOADS} | checked


def _check(counts: pd.DataFrame, level: float) -> dict[str, Any]:
    by_cover = counts.groupby("cover", observed=True)[["accepted", "trials"]].sum()
    accepted, trials = by_cover.to_numpy(float).T
    if not trials.sum():
        return {"check": "not run"}
    check = "not exceeded" if trials.sum() >= negatives_needed(level) else "too few trials"
    if pooled_rate(accepted, trials, _ALARM)[1] > level:
        check = "exceeded"
    rate, low, high = 100 * np.array(pooled_rate(accepted, trials))
    sizes = {"n": int(trials.sum()), "covers": len(trials), "accepted": int(accepted.sum())}
    return sizes | {"detected": rate, "detected_low": low, "detected_high": high, "check": check}


def _sheets(data: pd.DataFrame) -> Iterator[Sheet]:
    names = {level: f"1e{np.log10(level):.0f}" for level in LEVELS}
    shown = data.assign(
        fpr=data["level"].map(names),
        heading=pd.Categorical(data["level"], LEVELS).rename_categories(lambda level: f"FPR {names[level]}"),
        **{f"rate{end}": data[f"detected{end}"] / 100 for end in ("", "_low", "_high")},
        chance=data["expected"] / 100,
    )
    for (channel, kind, size), part in split(shown, ["channel", "kind", "size"]):
        title = f"{channel} ({size} {'bits' if kind == 'bits' else 'dimensions'})"
        is_check = part["attack"] == RANDOM_PAYLOADS
        rows, beside = {"Attack": "attack"}, {"Pairs": count("n")}
        yield pivot_sheet(
            f"{title}: detected (%)", part[~is_check], rows, "heading", number("detected"), beside
        )
        threshold = ("Bits right", ".0f") if kind == "bits" else ("Cosine", ".3f")
        columns: dict[str, str | Column] = {
            "FPR": "fpr",
            f"{threshold[0]} needed": number("threshold", threshold[1]),
            "Expected rate": number("chance", ".1e"),
            "Measured rate": number("rate", ".1e"),
            "Accepted": count("accepted"),
            "Trials": count("n"),
            "Check": "check",
        }
        yield from list_sheets(part[is_check], columns, title=f"{title}: unmarked images")


def detection_plot(by_suite: pd.DataFrame, entrants: Sequence[str]) -> Plot:
    """`by_suite` has the trials of each suite. Bits and vectors meet here at the same false-positive rate."""
    rates = []
    for (kind, size), part in split(by_suite[by_suite["suite"] != PAPER_SIGMA], ["kind", "size"]):
        scores = detection_score(part["bit_accuracy"] / 100, part["cosine"], kind, int(size))
        for level in LEVELS:
            if not np.isnan(threshold := detection_threshold(kind, int(size), level)[0]):
                found = part[["suite", "method", "cover"]].assign(detected=100.0 * (scores >= threshold))
                rates.append(estimate(found, ["suite", "method"], {"detected": PERCENT}).assign(level=level))
    figure = None
    if rates:
        data = pd.concat(rates, ignore_index=True)
        suites = list(data["suite"].drop_duplicates().sort_values())
        figure, grid = style.panels(
            suites, height=1.5, columns=4 if len(suites) > 6 else 3, sharex=True, sharey=True
        )
        for axes, suite in zip(grid, suites, strict=True):
            style.curves(
                axes,
                data[data["suite"] == suite],
                "level",
                "detected",
                entrants or list(data["method"].unique()),
            )
            style.log_axis(axes, "x")
            axes.set_xticks(LEVELS[::2], [f"1e{np.log10(level):.0f}" for level in LEVELS[::2]])
            axes.set(xlim=(LEVELS[-1] / 3, 3 * LEVELS[0]), ylim=style.PERCENT_LIMITS)
        style.finish(figure, x="False-positive rate", y="Sent payload detected (%)")
    caption = (
        "Each channel alone, unattacked and averaged over each suite. The threshold is the one that a random "
        "payload reaches at that rate, so bits and vectors of any size compare. A curve ends where its "
        "payload is too short. Lines are 95% intervals by cover."
    )
    return Plot("detection", "Detecting the sent payload", caption, figure)
