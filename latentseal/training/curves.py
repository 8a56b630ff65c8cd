"""Training and validation curves."""

import csv
import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import torch
from torch import Tensor

from latentseal.errors import LatentSealError
from latentseal.support.files import atomic_path
from latentseal.training.processes import Processes

CURVES_FILE = "curves.csv"


def diverged(sign: str, step: int) -> LatentSealError:
    return LatentSealError(f"Training diverged: {sign} by step {step}. Lower the learning rate.")


class Curves:
    """A training point is the mean over all processes and the steps since the last point."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, str, str, float]] = []
        self._pending: dict[str, list[Tensor]] = defaultdict(list)

    def note(self, scalars: Mapping[str, Tensor]) -> None:
        for name, value in scalars.items():
            # A copy, since a CUDA graph writes the next step's value to the same place.
            self._pending[name].append(torch.as_tensor(value).detach().to(torch.float32, copy=True))

    def add_training_point(self, step: int, processes: Processes, trained: list[str]) -> dict[str, float]:
        """Stops a run whose `trained` losses are no longer finite, before it can spoil the checkpoint."""
        names = sorted(self._pending)
        means = [torch.stack(self._pending.pop(name)).mean().to(processes.device) for name in names]
        processes.average(means)
        point = {name: mean.item() for name, mean in zip(names, means, strict=True)}
        for name in trained:
            if not math.isfinite(point.get(name, 0)):
                raise diverged(f"'{name}' is {point[name]}", step)
        self.add(step, "train", point)
        return point

    def add(self, step: int, split: str, metrics: Mapping[str, float]) -> None:
        self.rows += [(step, split, name, float(value)) for name, value in metrics.items()]

    def write(self, folder: Path) -> None:
        with atomic_path(folder / CURVES_FILE) as partial, partial.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(
                [("step", "split", "metric", "value"), *self.rows]
            )
