from latentseal.bench.studies.settings import Study


class LearningCurves(Study):
    """How the methods' models learnt, and what that cost."""

    title = "Training"
    tables = ("training",)
    figures = ("learning_curves",)
    reads_models = True
