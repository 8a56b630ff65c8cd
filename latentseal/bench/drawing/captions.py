"""What goes with a table or figure wherever it goes: its caveats, and the user's labels and choices."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import pandas as pd

from latentseal.bench.drawing.table import NAME_COLUMNS, Cell, Sheet, Table
from latentseal.bench.drawing.trials import transform_name
from latentseal.bench.results.provenance import HARD, corpus_and_split
from latentseal.bench.results.reader import Results

_ON_INTERVALS = re.compile(
    r"^(Brackets|Lines|Vertical lines|Bands|The standard deviation|A continuous score's|They are as wide)\b"
)


def stand_ins(results: Results, shown: Collection[str]) -> dict[str, str]:
    """The methods and attacks among those `shown` that stand in for one of the paper's, with that one."""
    cards = results.provenance.methods | results.provenance.attacks
    return {
        name: real for name, card in cards.items() if name in shown and (real := card.get("stands_in_for"))
    }


def stand_in_note(results: Results, shown: Collection[str]) -> str:
    """A label never hides which method it is."""
    by_original = defaultdict(list)
    for name, real in stand_ins(results, shown).items():
        label = results.selection.label(name) if name in results.provenance.attacks else name
        own = results.selection.name_of(label)
        by_original[real].append(label if own == label else f"{label} ({own})")
    listed = "; ".join(f"{', '.join(names)} for {real}" for real, names in by_original.items())
    return f"Stand-ins, not the systems themselves: {listed}." if listed else ""


def _language_model_note(results: Results, shown: Collection[str]) -> str:
    """A better language model leaves more bits spare, whatever the channel."""
    by_model = defaultdict(list)
    for name, card in results.provenance.methods.items():
        if name in shown and (model := card.get("language_model")):
            by_model[model].append(name)
    listed = "; ".join(f"{model} for {', '.join(names)}" for model, names in by_model.items())
    return f"The methods use different language models: {listed}." if len(by_model) > 1 else ""


def caveats(results: Results, shown: Collection[str]) -> str:
    """Whole sentences on the methods, attacks and corpora that are `shown`."""
    run = results.provenance
    sentences = [stand_in_note(results, shown), _language_model_note(results, shown)]
    sentences += dict.fromkeys(_split_notes(results, shown))
    if run.is_meaningless:
        sentences.append(f"Numbers from {'a pilot' if run.is_pilot else 'miniature models'} mean nothing.")
    return " ".join(filter(None, sentences))


def _split_notes(results: Results, shown: Collection[str]) -> Iterator[str]:
    for label in shown:
        base, split = corpus_and_split(results.selection.name_of(label))
        if split and results.selection.label(base) in results.provenance.corpora:
            given = results.provenance.config.get("corpora", {}).get(base) or {}
            who = f"A {split} split" if label.endswith(split) else label
            if split == HARD:
                yield (
                    f"{who} has the {100 * given.get('hard_fraction', 0.05):g}% of test messages with the "
                    "most unseen 4-grams."
                )
            else:
                yield (
                    f"{who} has messages that compress to more than "
                    f"{(given.get('long') or {}).get('bits', 256)} bits."
                )


def with_caveats(caption: str, results: Results, shown: Collection[str]) -> str:
    selection, sentences = results.selection, re.split(r"(?<=\.) ", caption)
    if not selection.intervals:
        sentences = [each for each in sentences if not _ON_INTERVALS.match(each)]
    if selection.attacks:
        sentences.append("Only the chosen attacks count.")
    if selection.is_partial and re.search("Holm|significantly", caption) and "what is shown" not in caption:
        sentences.append("Corrections for multiple tests are made over what is shown.")
    return " ".join(filter(None, [*sentences, caveats(results, shown)]))


def _names_in(data: pd.DataFrame) -> list[str]:
    return [
        name
        for column in data.columns.intersection(NAME_COLUMNS)
        for name in data[column].dropna().unique()
        if isinstance(name, str)
    ]


def methods_of_study(results: Results) -> list[str]:
    """A study's table may name only its runs or models, and still show what a stand-in did."""
    if not results.study_name or "label" not in results.study:
        return []
    return list(results.study["method"].unique()) if "method" in results.study else results.entrants


def _words(sheet: Sheet) -> list[str]:
    labels = (row[index].text for row in sheet.rows for index in sheet.labels)
    return [*(name for path in sheet.headings for name in path), *sheet.sections, *labels]


def attack_labels(results: Results) -> dict[str, str]:
    """By each way in which an attack is spelt. Rows keep its name, since the tables are arranged by that."""
    labels, renamed = results.selection.labels, {*results.provenance.methods, *results.provenance.corpora}
    attacks = {
        name: label
        for name, label in labels.items()
        if label not in renamed and not corpus_and_split(name)[1]
    }
    return attacks | {transform_name(name): label for name, label in attacks.items()}


def presented_sheet(sheet: Sheet, results: Results) -> Sheet:
    labels, intervals = attack_labels(results), results.selection.intervals
    if intervals and not labels:
        return sheet

    def cell(index: int, shown: Cell) -> Cell:
        text = labels.get(shown.text, shown.text) if index in sheet.labels else shown.text
        return Cell(
            text, shown.interval if intervals else "".join(re.findall(r"n=\S+", shown.interval)), shown.bold
        )

    header = [tuple(labels.get(name, name) for name in path) for path in sheet.headings]
    rows = [[cell(*each) for each in enumerate(row)] for row in sheet.rows]
    return sheet._replace(title=labels.get(sheet.title, sheet.title), header=header, rows=rows)


def presented_table(table: Table, results: Results) -> Table:
    hidden, names = methods_of_study(results), _names_in(table.data)
    words = [word for sheet in table.sheets for word in _words(sheet)]
    summary = table.summary
    if summary:
        # A summary may show fewer corpora and attacks than the data has, but it has every method.
        methods = [name for name in names if name in results.provenance.methods]
        in_caption = [name for name in names if f" {name}," in summary.caption]
        caption = with_caveats(summary.caption, results, [*methods, *hidden, *in_caption, *_words(summary)])
        summary = presented_sheet(summary, results)._replace(caption=caption)
    data = table.data
    if "attack" in data and (labels := attack_labels(results)):
        data = data.assign(attack=data["attack"].astype(object).replace(labels))
    return replace(
        table,
        caption=with_caveats(table.caption, results, [*dict.fromkeys([*names, *hidden, *words])]),
        data=data,
        sheets=[presented_sheet(sheet, results) for sheet in table.sheets],
        summary=summary,
    )
