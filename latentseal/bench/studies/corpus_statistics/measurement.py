"""The sizes of the splits, and how much of the test text the training text has seen."""

import pandas as pd

from latentseal.bench.results.files import read_json
from latentseal.bench.studies.context import Context
from latentseal.bench.studies.corpus_statistics import CorpusStatistics


def measure(settings: CorpusStatistics, context: Context) -> pd.DataFrame:
    """A row per split, then a row per n-gram length."""
    rows = []
    for corpus, folder in context.corpora.items():
        stats = read_json(folder / "stats.json")
        rows += [{"corpus": corpus, "split": split, **sizes} for split, sizes in stats["splits"].items()]
        rows += [
            {
                "corpus": corpus,
                "n": int(n),
                "overlap": shard,
                "distinct_overlap": stats["distinct_overlap"][n],
            }
            for n, shard in stats["overlap"].items()
        ]
    return pd.DataFrame(rows)
