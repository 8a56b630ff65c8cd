"""The protocol varied: other target PSNRs, and covers resized to a square."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from latentseal.bench.drawing import style
from latentseal.bench.drawing.channel import cosine_estimates, cosine_summary, marked_images
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import (
    INTERVALS,
    LINES,
    Column,
    Table,
    count,
    list_sheets,
    number,
    pivot_sheet,
    span,
    split,
    summarise,
)
from latentseal.bench.drawing.trials import failed, failure_note, zero_if_failed
from latentseal.bench.paper.matching import text_results
from latentseal.bench.paper.published import paper, published
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import TRIAL_COLUMNS, UNATTACKED, Results, as_trials, in_order
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.stats.intervals import COSINE, PERCENT, estimate
from latentseal.bench.studies.rows import headed

_NATIVE = "native"
_MOST_METHODS_ACROSS = 5  # More do not fit a page in the shape of the paper's table.


def draw(results: Results) -> Iterator[Table | Plot]:
    trials = _study_trials(results)
    native = trials[trials["size"] == _NATIVE]
    yield from _cosine(native, results.entrants)
    yield from _visibility(native, results.entrants)
    yield from _exact(native, results.entrants, results.provenance)
    yield from _cover_size(trials)


def _study_trials(results: Results) -> pd.DataFrame:
    """Return the study's trials with their cover `size`."""
    study = as_trials(results.study if len(results.study) else pd.DataFrame(columns=TRIAL_COLUMNS))
    added = {name: study.get(name, np.nan) for name in ("target_psnr", "cover_size", "lpips")}
    study = study.assign(**added).astype(dict.fromkeys(added, float))[study["suite"] != CONTROLS]
    sizes = study["cover_size"].map(lambda size: _NATIVE if pd.isna(size) else f"{size:.0f}×{size:.0f}")
    run = results.provenance
    as_in_run = [each for name in run.config.get("attacks", []) for each in run.suites.get(name, [name])]
    # The first variants may have only a few attacks, so the last gives the order of the study's own.
    attacks = [*results.selection.attacks, *as_in_run, *study["attack"].drop_duplicates(keep="last")]
    return study.assign(
        method=_ordered_like(study["method"], results.entrants),
        attack=_ordered_like(study["attack"], attacks),
        size=pd.Categorical(sizes, sorted(set(sizes), key=lambda size: (size != _NATIVE, size))),
    )


def _ordered_like(names: pd.Series, first: list[str]) -> pd.Categorical:
    order = dict.fromkeys([*first, *names.unique()])
    return pd.Categorical(names.astype(str), list(order)).remove_unused_categories()


def _at_every_psnr(trials: pd.DataFrame) -> pd.DataFrame:
    """PSNRs are comparable only on the attacks that were run at all of them."""
    levels = trials.groupby("attack", observed=True)["target_psnr"].transform("nunique")
    return trials[levels == levels.max()]


def _decibels(data: pd.DataFrame) -> pd.DataFrame:
    return headed(data, "target_psnr", "{:g} dB")


def _cosine(trials: pd.DataFrame, methods: list[str]) -> Iterator[Table | Plot]:
    theirs = {
        (row["attack"], row.get("target_psnr", paper().psnr)): row["cosine"]
        for result in ("cosine", "cosine_psnr")
        for row in published(result).records()
    }
    trials = _at_every_psnr(trials[trials["target_psnr"].isin({psnr for _, psnr in theirs})])
    data = cosine_estimates(trials, ["method", "attack", "target_psnr"])
    data["paper"] = [
        theirs.get(key, float("nan")) for key in zip(data["attack"], data["target_psnr"], strict=True)
    ]
    shown = _decibels(data)
    both = pd.concat(
        [shown.assign(whose=""), shown.assign(whose=", paper", cosine=shown["paper"], cosine_low=None)]
    )
    both = both.sort_values(["method", "attack", "target_psnr", "whose"])
    both["heading"] = in_order(both["heading"].astype(str) + both["whose"])
    sheets = [
        pivot_sheet(str(method), part, {"Attack": "attack"}, "heading", number("cosine", ".3f"))
        for (method,), part in split(both, ["method"])
    ]
    title = "Cosine at 41, 42 and 43 dB"
    caption = (
        "Mean cosine between the sent and the extracted payload. The paper's values are for its own network."
    )
    if data["method"].nunique() <= _MOST_METHODS_ACROSS:
        summary = cosine_summary(shown, trials, ["method", "heading"], "at each target PSNR")
    else:
        summary = summarise(
            f"Mean cosine over all attacks, each of which is in cosine_psnr.csv. {INTERVALS}",
            _decibels(cosine_estimates(trials, ["method", "target_psnr"])),
            {"Method": "method"},
            {"": number("cosine", ".3f")},
            ["heading"],
        )
    yield Table("cosine_psnr", title, f"{caption} {INTERVALS}", data, sheets, summary)

    parts = []
    for level, part in shown.groupby("heading", observed=True):
        printed = part.set_index("attack")["paper"].dropna().to_dict()
        parts.append(Panel(part, "cosine", level, {"xlim": (None, 1.01)}, printed))
    figure, cut = style.dot_chart(parts, "attack", methods, "Mean cosine", "Attack")
    yield Plot("cosine_psnr", title, f"{caption}{cut} {LINES}", figure)


def _visibility(trials: pd.DataFrame, methods: list[str]) -> Iterator[Table | Plot]:
    keys = ["method", "target_psnr"]
    images = marked_images(trials.sort_values("lpips", kind="stable"), keys)
    data = estimate(images, keys, dict.fromkeys(["psnr", "ssim", "lpips"]))
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Target (dB)": number("target_psnr", "g"),
        "PSNR (dB)": number("psnr", ".2f"),
        "SSIM": number("ssim", ".4f"),
        "LPIPS": number("lpips", ".4f"),
        "Images": count("n"),
    }
    title, caption = (
        "Image quality against the target PSNR",
        "Marked images against their covers, at native size.",
    )
    if data["lpips"].isna().all():
        caption += " LPIPS was not measured, as it needs its network's weights."
    yield Table("visibility", title, f"{caption} {INTERVALS}", data, list_sheets(data, columns))

    parts = [
        Panel(data, "ssim", settings={"ylabel": "SSIM (higher is better)"}),
        Panel(data, "lpips", settings={"ylabel": "LPIPS (lower is better)"}),
    ]
    measured = [part for part in parts if data[part.value].notna().any()]
    figure = style.curve_chart(measured, "target_psnr", methods, "Target PSNR (dB)")
    yield Plot("visibility", title, f"{caption} {LINES}", figure)


def _exact(trials: pd.DataFrame, methods: list[str], run: Provenance) -> Iterator[Table | Plot]:
    trials = _at_every_psnr(trials)
    attacked = trials["attack"] != UNATTACKED
    names = list(trials["attack"][attacked].unique())
    conditions = ["unattacked", f"mean of {len(names)} attack{'' if len(names) == 1 else 's'}"]
    trials = trials.assign(condition=pd.Categorical.from_codes(attacked.astype(int), conditions))
    data = estimate(trials, ["condition", "target_psnr", "method"], {"exact": PERCENT, "bleu4": PERCENT})
    sheets = [
        pivot_sheet(
            str(condition),
            part,
            {"Target": "heading"},
            "method",
            number("exact"),
            {"Covers": count("covers")},
        )
        for (condition,), part in split(_decibels(data), ["condition"])
    ]
    title = "Exact match against PSNR"
    caption = f"In percent, at native size. The attacks: {', '.join(names) or 'none'}."
    caption += failure_note(failed(trials).sum())
    yield Table("exact_psnr", title, f"{caption} {INTERVALS}", data, sheets)

    parts = [Panel(part, "exact", name, style.PERCENT_Y) for (name,), part in split(data, ["condition"])]
    if parts and parts[0].title == "unattacked":
        theirs = text_results(trials["corpus"].iloc[0], run, "latentseal", "exact")
        point = {paper().psnr: theirs[UNATTACKED]} if UNATTACKED in theirs else {}
        parts[0] = parts[0]._replace(paper=point, paper_label="paper: LatentSeal, on like text")
    figure = style.curve_chart(parts, "target_psnr", methods, "Target PSNR (dB)", "Exact match (%)")
    yield Plot("exact_psnr", title, f"{caption} {LINES}", figure)


def _cover_size(trials: pd.DataFrame) -> Iterator[Table | Plot]:
    shared = ["method", "corpus", "attack", "target_psnr"]
    resized = (
        (trials["size"] != _NATIVE).groupby([trials[key] for key in shared], observed=True).transform("any")
    )
    trials = trials.assign(cosine=zero_if_failed(trials, "cosine"))[resized.astype(bool)]
    failures = failure_note(failed(trials).sum())
    scales = {"exact": PERCENT, "bleu4": PERCENT, "cosine": COSINE}
    data = estimate(trials, ["target_psnr", "method", "attack", "size"], scales)
    measures = {
        "exact": ("exact match (%)", ".1f"),
        "bleu4": ("BLEU-4", ".1f"),
        "cosine": ("mean cosine", ".3f"),
    }
    sheets = [
        pivot_sheet(
            f"{method} at {psnr:g} dB: {name}", part, {"Attack": "attack"}, "size", number(column, spec)
        )
        for (psnr, method), part in split(data, ["target_psnr", "method"])
        for column, (name, spec) in measures.items()
        if part[column].notna().any()
    ]
    title = "Resized covers beside native ones"
    caption = (
        "The paper does not say at which size it attacks. Here covers are resized before they are marked."
        f"{failures}"
    )
    by_suite = trials.assign(suite=in_order(trials["suite"].astype(str)))
    means = estimate(by_suite, ["target_psnr", "method", "size", "suite"], {"exact": PERCENT})
    summary = summarise(
        f"Exact match (%) over each suite's attacks, on {span(data['covers'])} covers, which are resized "
        f"before they are marked. Each attack is in cover_size.csv.{failures} {INTERVALS}",
        _decibels(means),
        {"Method": "method", "Covers": "size"},
        {"": number("exact")},
        ["suite"],
        "heading",
    )
    yield Table("cover_size", title, f"{caption} {INTERVALS}", data, sheets, summary)

    parts = [
        Panel(part, "exact", f"{method}, {psnr:g}\N{NO-BREAK SPACE}dB", style.PERCENT_X)
        for (psnr, method), part in split(data, ["target_psnr", "method"])
    ]
    sizes = list(data["size"].drop_duplicates().sort_values())
    figure, cut = style.dot_chart(parts, "attack", sizes, "Exact match (%)", "Attack", series="size")
    yield Plot("cover_size", title, f"{caption}{cut} {LINES}", figure)
