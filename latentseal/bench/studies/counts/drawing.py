"""The counts, as the scorecard takes them."""

from collections.abc import Iterator

from latentseal.bench.drawing.table import Column, Table, count, list_sheets
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.rows import study_rows


def draw(results: Results) -> Iterator[Table]:
    data = study_rows(results, "variant", "value", "official").rename(columns={"variant": "quantity"})
    data["caveat"] = data.pop("official").map({False: "not the whole official files"})
    columns: dict[str, str | Column] = {"Counted": "quantity", "Number": count("value"), "Note": "caveat"}
    caption = (
        "The parameters of the paper's autoencoder, frozen ones included, as its appendix describes it and "
        "as its authors released it; the tokens in its vocabulary; and the rows of WikiText's files."
    )
    yield Table("counts", "The paper's counts", caption, data, list_sheets(data, columns))
