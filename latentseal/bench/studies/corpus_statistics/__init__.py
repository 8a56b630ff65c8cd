from latentseal.bench.studies.settings import Study


class CorpusStatistics(Study):
    """Split sizes, and n-gram overlap between train and test."""

    title = "The corpora"
    tables = ("datasets", "overlap")
    figures = ("overlap",)
    reads_corpora = True
