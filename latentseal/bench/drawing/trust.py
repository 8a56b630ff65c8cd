"""What each method trusts, and what it makes of images that hold no message for it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    LINES,
    Table,
    count,
    list_sheets,
    number,
    pivot_sheet,
    summarise,
)
from latentseal.bench.drawing.trials import (
    EVERY_ATTACK,
    NO_ATTACK,
    SUITE_MEANS,
    averaged_suites,
    failed,
    failure_note,
    pool_suites,
    without_failed_controls,
)
from latentseal.bench.results.reader import UNATTACKED, Results, in_order
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.stats.intervals import PERCENT, estimate

P_LEVELS = (1e-1, 1e-2, 1e-4, 1e-10)
_PROMISE = (
    "If the score were -log10 of a calibrated p-value, the share of these images at or below any p would be "
    "at most p."
)


def draw(results: Results, scored: pd.DataFrame) -> Iterator[Table | Plot]:
    """`scored` is the samples of the methods that have a confidence score."""
    yield _trust_table(results)
    yield _controls_table(results.samples, scored)
    yield _controls_plot(scored[scored["suite"] == CONTROLS], results.methods)


def _trust_table(results: Results) -> Table:
    trials = results.trials.filter(
        ["corpus", "method", "attack", "cover", "message", "sample", "exact", "trusted"]
    )
    pooled = pool_suites(trials, averaged_suites(results.suites, trials))
    attacked = trials[trials["attack"] != UNATTACKED].assign(suite=EVERY_ATTACK)
    rows = pd.concat([pooled, attacked], ignore_index=True)
    is_trusted = rows["trusted"] > 0
    rows = rows.assign(
        suite=in_order(rows["suite"]),
        wrong_among_trusted=(100 - rows["exact"]).where(is_trusted),
        trusted_among_exact=rows["trusted"].where(rows["exact"] > 0),
        n_trusted=is_trusted,
        n_trusted_wrong=is_trusted & (rows["exact"] == 0),
    )
    keys = ["method", "suite"]
    shares = dict.fromkeys(["trusted", "wrong_among_trusted", "trusted_among_exact"], PERCENT)
    counts = rows.groupby(keys, observed=True)[["n_trusted", "n_trusted_wrong"]].sum()
    data = estimate(rows, keys, shares).join(counts, on=keys)
    measures = {
        "Trials": count("n"),
        "Trusted (%)": number("trusted"),
        "Trusted among exact (%)": number("trusted_among_exact"),
        "Wrong among trusted (%)": number("wrong_among_trusted", ".2f"),
        "Trusted and wrong": count("n_trusted_wrong"),
    }
    words = "Each method's own rule for trusting a message, over all corpora. Wrong means not exact."
    words += failure_note(failed(results.trials).sum(), "are wrong and not trusted")
    caption = f"{words} {SUITE_MEANS} '{EVERY_ATTACK}' counts each attacked trial once. {INTERVALS}"
    overall = data[data["suite"].isin([NO_ATTACK, EVERY_ATTACK])].sort_values(["suite", "method"])
    summary = summarise(f"{words} {INTERVALS}", overall, {"Method": "method"}, measures, section="suite")
    sheets = list_sheets(data, {"Method": "method", "Suite": "suite", **measures})
    return Table("trust", "Trusted messages", caption, data, sheets, summary)


def _shares_below(controls: pd.DataFrame, levels: np.ndarray) -> pd.DataFrame:
    """The share of trials whose score reaches each level."""
    rows = controls.filter(["method", "attack", "cover", "message", "confidence"]).merge(
        pd.DataFrame({"score": levels}), how="cross"
    )
    rows["share"] = 100.0 * (rows["confidence"] >= rows["score"])
    return estimate(rows, ["method", "attack", "score"], {"share": PERCENT})


def _controls_table(samples: pd.DataFrame, scored: pd.DataFrame) -> Table:
    keys = ["method", "attack"]
    tried = samples[samples["suite"] == CONTROLS]
    controls = without_failed_controls(tried)
    groups = controls.assign(hit=controls["trusted"] > 0).groupby(keys, observed=True)
    scores = groups.agg(
        n_trusted=("hit", "sum"), median=("confidence", "median"), maximum=("confidence", "max")
    )
    rates = estimate(controls, keys, {"trusted": PERCENT}).join(scores, on=keys)
    shares = _shares_below(scored[scored["suite"] == CONTROLS], -np.log10(P_LEVELS))
    shares = shares.assign(p=10 ** -shares["score"], promised=100 * 10 ** -shares["score"])
    rows = {"Method": "method", "Control": "attack"}
    measures = {
        "Trials": count("n"),
        "Trusted": count("n_trusted"),
        "Trusted (%)": number("trusted"),
        "Median score": number("median"),
        "Highest score": number("maximum"),
    }
    headings = in_order(shares["p"].map(lambda p: f"p ≤ {p:g} (promised: {100 * p:g}%)"))
    title = "Share (%) whose p-value is at most p"
    sheets = list_sheets(rates, {**rows, **measures})
    sheets.append(pivot_sheet(title, shares.assign(level=headings), rows, "level", number("share")))
    data = rates.merge(shares.drop(columns=["n", "covers", "score"]), on=keys, how="left")
    words = "Unmarked images, and marked ones read with the wrong key."
    words += f"{failure_note(len(tried) - len(controls), 'are left out')} {INTERVALS}"
    summary = summarise(words, rates, rows, measures)
    return Table("controls", "Controls", f"{words} {_PROMISE}", data, sheets, summary)


def _controls_plot(controls: pd.DataFrame, methods: list[str]) -> Plot:
    figure = None
    if kinds := list(controls["attack"].unique()):
        levels = np.geomspace(0.1, max(5.0, 1.1 * controls["confidence"].max()), 25)
        shares = _shares_below(controls, levels)
        floor = 50 / shares["n"].max()
        figure, grid = style.panels(kinds, sharex=True, sharey=True)
        for axes, kind in zip(grid, kinds, strict=True):
            part = shares[shares["attack"] == kind]
            # A curve leaves the panel at the first level that no trial reaches.
            part = part[part.groupby("method", observed=True)["share"].shift(fill_value=100.0) > 0]
            drawn = {name: part[name].clip(lower=floor / 10) for name in ("share", "share_low")}
            style.curves(axes, part.assign(**drawn), "score", "share", methods)
            fine = np.geomspace(0.1, 8, 60)
            axes.plot(fine, 100 * 10**-fine, "--", label="paper: promised by the p-value", **style.ink())
            style.log_axis(axes, "x")
            style.log_axis(axes, "y")
            axes.set_ylim(floor, 130)
        style.finish(figure, x="Score (−log10 p)", y="Images at or above it (%)")
    caption = (
        f"{_PROMISE} A curve to the right of the dashed line breaks that promise. A method whose scores are "
        f"all below 0.1 has no curve. {LINES}"
    )
    return Plot("controls", "The confidence score on images without a message", caption, figure)
