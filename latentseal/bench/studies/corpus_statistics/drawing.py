"""Data set sizes, and n-gram overlap between train and test."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Panel, Plot
from latentseal.bench.drawing.table import Column, Table, count, list_sheets, number, pivot_sheet, summarise
from latentseal.bench.paper.published import published
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.rows import has_corpus_like, headed, study_rows

_SPLITS = {"train": "Train", "validation": "Validation", "test": "Test", "hard": "Hardest (-C)"}


def draw(results: Results) -> Iterator[Table | Plot]:
    rows = study_rows(
        results, "corpus", "split", "samples", "mean_tokens", "n", "overlap", "distinct_overlap"
    )
    splits = rows.dropna(subset="split").set_index(["corpus", "split"])
    sizes = splits["samples"].astype(int).unstack().reindex(columns=list(_SPLITS))
    sizes = sizes.assign(mean_tokens=splits["mean_tokens"].unstack().get("test")).reset_index()
    columns: dict[str, str | Column] = {"Corpus": "corpus"}
    columns |= {heading: count(name) for name, heading in _SPLITS.items()}
    columns["Tokens per test message"] = number("mean_tokens")
    caption = "Distinct messages in each split, after cutting or packing."
    summary = summarise(
        caption,
        sizes,
        {"Dataset": "corpus"},
        {name: count(split) for split, name in _SPLITS.items() if split != "hard"},
    )
    yield Table("datasets", "Data set sizes", caption, sizes, list_sheets(sizes, columns), summary)

    grams = rows.dropna(subset=["n", "overlap"])
    data = grams[["corpus"]].assign(
        order=grams["n"].astype(int),
        overlap=100 * grams["overlap"],
        distinct_overlap=100 * grams["distinct_overlap"],
    )
    sheets = [
        pivot_sheet(name, headed(data, "order", "{}-grams"), {"Corpus": "corpus"}, "heading", number(column))
        for column, name in {
            "overlap": "Every occurrence",
            "distinct_overlap": "Each distinct n-gram once",
        }.items()
    ]
    title = "Train-test overlap"
    caption = "The share (%) of test token n-grams seen in training. Full counts, so they have no interval."
    yield Table("overlap", title, caption, data, sheets)

    is_alike = has_corpus_like("wikitext", data["corpus"], results)
    theirs = published("overlap").lookup("order", "overlap") if is_alike else {}
    settings = style.PERCENT_Y | {"xticks": data["order"].unique()}
    part = Panel(data, "overlap", "", settings, theirs, "paper: WikiText")
    corpora = list(data["corpus"].unique())
    figure = style.curve_chart([part], "order", corpora, "n", "Test n-grams in training (%)", series="corpus")
    yield Plot("overlap", title, caption, figure)
