"""The state from which a killed run resumes."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from latentseal.support.files import atomic_path, sha256_file
from latentseal.training.cost import Cost
from latentseal.training.curves import Curves
from latentseal.training.settings import CHECKPOINT_FILE, IDENTITY_FILE
from latentseal.training.task import Task


class Best:
    """The weights with the lowest validation score so far. A task without `keeps_lowest` has none."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.state: dict[str, Any] = {}
        """As a checkpoint holds it."""

    def consider(self, step: int, metrics: Mapping[str, float]) -> None:
        if (name := self._task.keeps_lowest) and metrics[name] < self.state.get("score", math.inf):
            weights = {key: value.to("cpu", copy=True) for key, value in self._task.trained_state().items()}
            self.state = {"score": metrics[name], "step": step, "weights": weights}

    def restore(self) -> int | None:
        """Put those weights back into the task, and return their step."""
        if self.state:
            self._task.load_state_dict(self._task.state_dict() | self.state["weights"])
        return self.state.get("step")


@dataclass(frozen=True)
class Checkpoint:
    """One file, replaced whole. `fingerprint` keeps a run from resuming one with other settings."""

    scratch: Path
    fingerprint: str
    task: Task
    optimisers: Mapping[str, torch.optim.Optimizer]
    curves: Curves
    cost: Cost
    best: Best

    @property
    def _identity(self) -> str:
        """A fingerprint holds paths, and so would not outlast a move of the project."""
        return sha256_file(file) if (file := self.scratch / IDENTITY_FILE).is_file() else self.fingerprint

    def save(self, step: int) -> None:
        state = {
            "fingerprint": self._identity,
            "step": step,
            "task": self.task.trained_state(),
            "optimisers": {name: optimiser.state_dict() for name, optimiser in self.optimisers.items()},
            "curves": self.curves.rows,
            "cost": self.cost.so_far(),
            "best": self.best.state,
        }
        with atomic_path(self.scratch / CHECKPOINT_FILE) as partial, partial.open("wb") as file:
            torch.save(state, file)
            file.flush()
            os.fsync(file.fileno())

    def restore(self) -> int:
        """Load the last checkpoint, if there is one, and return how many steps it had done."""
        path = self.scratch / CHECKPOINT_FILE
        if not path.exists():
            return 0
        state = torch.load(path, map_location="cpu", weights_only=True)
        if state["fingerprint"] not in (self._identity, self.fingerprint):
            logging.getLogger(__name__).warning("%s is of other settings or data: starting afresh.", path)
            return 0
        self.task.load_state_dict({**self.task.state_dict(), **state["task"]})
        for name, optimiser in self.optimisers.items():
            optimiser.load_state_dict(state["optimisers"][name])
        self.curves.rows = state["curves"]
        if state.get("cost"):
            self.cost.add_earlier(*state["cost"])
        self.best.state = state.get("best") or {}
        return state["step"]

    def remove(self) -> None:
        """Remove the checkpoint, and whatever a kill in the middle of `save` left."""
        for path in [self.scratch / CHECKPOINT_FILE, *self.scratch.glob(".partial-*.pt")]:
            path.unlink(missing_ok=True)
