"""Gather the curves that the training loop left beside each model."""

import pandas as pd

from latentseal.bench.results.files import read_json
from latentseal.bench.studies.context import Context
from latentseal.bench.studies.learning_curves import LearningCurves


def measure(settings: LearningCurves, context: Context) -> pd.DataFrame:
    frames = []
    for name, folder in context.models.items():
        if (folder / "curves.csv").is_file() and (folder / "training.json").is_file():
            cost = read_json(folder / "training.json")
            facts = {key: cost[key] for key in ("steps", "seconds", "device")}
            kept = cost.get("kept_step", cost["steps"])
            frames.append(pd.read_csv(folder / "curves.csv").assign(label=name, kept_step=kept, **facts))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
