"""The methods ranked, in a table small enough for a first screen, a terminal or a notebook."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.captions import presented_sheet, stand_in_note, with_caveats
from latentseal.bench.drawing.formats import read_table
from latentseal.bench.drawing.table import Sheet, bare, number, summarise
from latentseal.bench.drawing.trials import NO_ATTACK, PAPER_SIGMA, PAPER_SUITE
from latentseal.bench.results.files import has_content
from latentseal.bench.results.layout import PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import Results, in_order, main_corpora
from latentseal.metrics.catalog import PERCEPTUAL, built_in

_MOST_SUITES = 3
_FIRST_SUITES = (PAPER_SUITE, "hard")


class Leaderboard(NamedTuple):
    sheets: list[Sheet]
    caption: str
    stand_ins: str
    """The caption's sentence on them, for a page that shows it first."""


def leaderboard(
    results: Results, headline: pd.DataFrame | None, bits: pd.DataFrame | None, quality: pd.DataFrame | None
) -> Leaderboard:
    """From tables/headline, tables/bit_accuracy and tables/fidelity, where the run has them."""
    run, sheets = results.provenance, list[Sheet]()
    if headline is not None and len(headline):
        whole = headline[headline["corpus"].isin(main_corpora(headline))]
        sheets += _ranked("Exact match (%)", whole, "exact", "corpus")
    if bits is not None and run.bare_channels:
        rows = bits[bits["suite"].notna()].rename(columns={"channel": "method"})
        # A bare channel goes by its own name, though a method with the same channel came first.
        rows["method"] = (
            rows["method"]
            .astype(str)
            .replace({run.channel_of(name): name for name in reversed(run.bare_channels)})
        )
        for kind, title, measure in (
            ("bits", "Bit accuracy (%)", "bit_accuracy"),
            ("vector", "Cosine", "cosine"),
        ):
            part = rows[rows["kind"] == kind]
            if part["method"].isin(run.bare_channels).any():
                sized = part.assign(
                    payload=part["size"].map(f"{{}} {'bits' if kind == 'bits' else 'dimensions'}".format)
                )
                sheets += _ranked(f"{title} on random payloads", sized, measure, "payload")
    if quality is not None:
        sheets = [_with_quality(sheet, quality) for sheet in sheets]
    caption = (
        "Means over each suite of attacks, whose size is in parentheses. Brackets are 95% intervals. "
        "Bold: significantly better than every other method."
    )
    if run.budget:
        caption = f"Marks are at {run.budget}. {caption}"
    shown = [row[0].text for sheet in sheets for row in sheet.rows]
    shown += [section for sheet in sheets for section in sheet.sections]
    return Leaderboard(
        [presented_sheet(sheet, results) for sheet in sheets],
        with_caveats(caption, results, shown),
        stand_in_note(results, shown),
    )


def saved_leaderboard(results: Results, out: Path, with_quality: bool = False) -> Leaderboard:
    """From the tables in `out`, as far as they are of the rows that the run has now."""

    def saved(name: str, is_wanted: bool) -> pd.DataFrame | None:
        return read_table(out, name) if is_wanted and has_content(out / "tables" / f"{name}.csv") else None

    headline = saved("headline", results.has(SAMPLES))
    if headline is not None and results.selection.corpora:
        headline["corpus"] = pd.Categorical(headline["corpus"], headline["corpus"].unique(), ordered=True)
    bits = saved("bit_accuracy", results.has(PAYLOAD_TRIALS))
    return leaderboard(results, headline, bits, saved("fidelity", with_quality))


def _with_quality(sheet: Sheet, quality: pd.DataFrame) -> Sheet:
    """Add each method's PSNR, and the first of the perceptual scores that the run has."""
    perceptual = next((name for name in PERCEPTUAL if quality[name].notna().any()), "ssim")
    cards = [built_in("psnr"), built_in(perceptual)]
    scores = {row["method"]: row for row in quality.to_dict("records")}
    columns = [bare(number(card.name, card.metric.format)) for card in cards]
    return sheet._replace(
        header=[*sheet.header, *(card.heading for card in cards)],
        rows=[[*row, *(column(scores.get(row[0].text, {})) for column in columns)] for row in sheet.rows],
    )


def _ranked(title: str, rows: pd.DataFrame, measure: str, section: str) -> Iterator[Sheet]:
    """Within each `section`, by the first suite of attacks."""
    rows = rows.astype(dict.fromkeys(["method", "suite", section], str))
    attacked = [suite for suite in rows["suite"].unique() if suite not in (NO_ATTACK, PAPER_SIGMA)]
    attacked = sorted(attacked, key=lambda suite: suite not in _FIRST_SUITES)[:_MOST_SUITES]
    suites, sizes = [NO_ATTACK, *attacked], rows.groupby("suite")["attacks"].max()
    headings = {suite: f"{suite} ({sizes[suite]:.0f})" for suite in attacked} | {NO_ATTACK: NO_ATTACK}
    ranking = (
        rows[rows["suite"] == (attacked or suites)[0]].set_index([section, "method"])[measure].rename("rank")
    )
    shown = rows[rows["suite"].isin(suites)].join(ranking, on=[section, "method"])
    shown = shown.assign(
        group=in_order(shown[section]),
        suite=pd.Categorical(shown["suite"], suites).rename_categories(headings),
    ).sort_values(["group", "rank"], ascending=[True, False], kind="stable")
    cell = number(measure, ".3f" if measure == "cosine" else ".1f")
    yield summarise("", shown, {"Method": "method"}, {"": cell}, ["suite"], section)._replace(title=title)


def leaderboard_html(results: Results) -> str:
    """Draw the leaderboard from the rows, for a notebook."""
    # Here, since the console needs neither matplotlib nor Jinja.
    from latentseal.bench.drawing.building import drawn_item
    from latentseal.bench.report.html import templates

    tables = []
    for name, section in (("headline", "comparison"), ("bit_accuracy", "payloads"), ("fidelity", "fidelity")):
        is_wanted = name != "bit_accuracy" or results.provenance.bare_channels
        can_be_drawn = is_wanted and find_section(section).can_be_drawn(results.has)
        tables.append(
            drawn_item(find_section(section), results, f"tables/{name}").data if can_be_drawn else None
        )
    macros = templates().get_template("sheets.html.jinja").module
    return str(macros.leaderboard(leaderboard(results, *tables)))  # type: ignore[attr-defined]
