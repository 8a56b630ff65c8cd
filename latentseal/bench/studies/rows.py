"""What the studies' tables and figures share."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from latentseal.bench.drawing.trials import failed, failure_note
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.intervals import PERCENT, Scale, estimate

TEXT_SCALES = {"exact": PERCENT, "bleu4": PERCENT}
BY_MESSAGE = "Brackets are 95% intervals over messages."
LINES_BY_MESSAGE = "Vertical lines are 95% intervals over messages."


def study_rows(results: Results, *columns: str) -> pd.DataFrame:
    """The study, with names in order of appearance and flags in percent. It has `columns` even if empty."""
    study = results.study.reindex(columns=list(dict.fromkeys([*results.study.columns, *columns])))
    names = {name: in_order(study[name]) for name in ("method", "corpus", "label", "attack") if name in study}
    flags = {name: study[name].astype(float) * 100 for name in ("exact", "trusted") if name in study}
    return study.assign(**names, **flags)


def by_item(rows: pd.DataFrame, by: Sequence[str], scales: Mapping[str, Scale]) -> pd.DataFrame:
    """As `estimate`, where the independent unit is an `item`, such as a message, and not a cover."""
    return estimate(rows.assign(cover=rows["item"]), by, scales).rename(columns={"covers": "items"})


def headed(data: pd.DataFrame, column: str, spec: str = "{:g}") -> pd.DataFrame:
    """With `heading`, the numbers of `column` as text that sorts as they do."""
    return data.assign(heading=pd.Categorical(data[column]).rename_categories(spec.format))


def recovered_means(results: Results) -> str:
    """Say what "recovered" means in a study that bare channels enter."""
    bare = [name for name in results.provenance.bare_channels if name in set(results.study.get("method", ()))]
    exception = f"; for {', '.join(bare)}, all of a random payload's bits" if bare else ""
    return f"Recovered means the exact text{exception}.{failure_note(failed(results.study).sum())}"


def has_corpus_like(kind: str, corpora: Iterable[str], results: Results) -> bool:
    """Whether the paper's values for its corpus `kind` may be drawn beside these."""
    return any(results.provenance.paper_corpus(corpus) == kind for corpus in set(corpora))
