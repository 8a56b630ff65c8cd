"""Data set sizes, and n-gram overlap between train and test."""

from collections.abc import Iterator

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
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

    figure = None
    if len(data):
        figure, (axes,) = style.panels([""])
        style.curves(axes, data, "order", "overlap", list(data["corpus"].unique()), series="corpus")
        if has_corpus_like("wikitext", data["corpus"], results):
            theirs = published("overlap").lookup("order", "overlap")
            axes.plot(list(theirs), list(theirs.values()), label="paper: WikiText", **style.paper_look())
        axes.set(xticks=data["order"].unique(), ylim=style.PERCENT_LIMITS)
        style.finish(figure, x="n", y="Test n-grams in training (%)")
    yield Plot("overlap", title, caption, figure)
