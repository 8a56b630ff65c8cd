"""tables/seeds: each training's score, and their mean as `compare` gives it."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.drawing.table import Sheet, Table, number, pivot_sheet
from latentseal.bench.drawing.trials import SUITE_MEANS
from latentseal.bench.report.compare import SCALES, by_condition
from latentseal.bench.report.pooling import METRICS, Pool, read_run
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.intervals import estimate
from latentseal.bench.stats.seeds import estimate_over_seeds

_KEYS = ["corpus", "method", "suite"]


def draw(results: Results) -> Iterator[Table]:
    pool = Pool([read_run(results, "")])
    trials = by_condition(pool, "suite", [pool])
    trials = trials.assign(**{key: in_order(trials[key].astype(str)) for key in _KEYS})
    each = estimate(trials, [*_KEYS, "seed"], SCALES).assign(seeds=1)
    together = estimate_over_seeds(trials, _KEYS, SCALES)
    shown = each.merge(together, on=_KEYS, suffixes=("_alone", ""))
    shown["heading"] = pd.Categorical(shown["seed"]).rename_categories("Seed {}".format)
    measures = {metric: (title[0].upper() + title[1:], ".1f") for metric, title in METRICS.items()}
    measures["cosine"] = ("Cosine", ".3f")
    sheets = [_sheet(shown, metric, title, spec) for metric, (title, spec) in measures.items()]
    caption = (
        "Each training meets the same photos, texts and attacks. SD is the standard deviation of the seeds' "
        "scores. Brackets are 95% intervals over trainings, covers and messages. With one seed, as for a "
        f"method that the run does not train, they omit the spread between trainings. {SUITE_MEANS}"
    )
    if together["seeds"].le(1).all():
        caption += " This run has no second training: set `seeds` in its config."
    data = pd.concat([each, together], ignore_index=True).astype({"seed": "Int64"})
    first = [*_KEYS, "seed", "seeds"]
    data = data[[*first, *data.columns.drop(first)]].sort_values([*_KEYS, "seed"], ignore_index=True)
    yield Table("seeds", "Scores over trainings", caption, data, sheets)


def _sheet(shown: pd.DataFrame, metric: str, title: str, spec: str) -> Sheet:
    return pivot_sheet(
        title,
        shown.dropna(subset=metric),
        {"Corpus": "corpus", "Method": "method", "Suite": "suite"},
        "heading",
        number(f"{metric}_alone", spec),
        {"Mean": number(metric, spec), "SD": number(f"{metric}_sd", spec)},
    )
