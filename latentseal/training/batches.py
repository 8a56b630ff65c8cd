"""The batch of every step, as a function of the seed and the step, so that a run can start anywhere."""

from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch.utils.data import DataLoader, Dataset

from latentseal.support.device import send
from latentseal.training.processes import Processes
from latentseal.training.task import Task


class Stream(IntEnum):
    """Independent uses of a run's seed."""

    ORDER = 1
    LOADING = 2
    NETWORK = 3
    VALIDATION = 4


def seed_torch(seed: int, stream: Stream, step: int = 0, rank: int = 0) -> None:
    value = int(np.random.SeedSequence([seed, stream, step, rank]).generate_state(1)[0])
    torch.default_generator.manual_seed(value)
    if torch.cuda.is_available():
        torch.cuda.manual_seed(value)


@lru_cache(maxsize=2)
def _epoch_order(seed: int, epoch: int, samples: int) -> NDArray[np.int64]:
    return np.random.default_rng([seed, Stream.ORDER, epoch]).permutation(samples)


def batch_indices(seed: int, step: int, batch_size: int, samples: int) -> list[int]:
    """The next `batch_size` samples of an endless row of shuffled epochs."""
    places = (divmod(place, samples) for place in range(step * batch_size, (step + 1) * batch_size))
    return [int(_epoch_order(seed, epoch, samples)[offset]) for epoch, offset in places]


class Batches(Dataset):
    """This process's share of each step's batch, indexed by step."""

    def __init__(self, task: Task, batch_size: int, seed: int, processes: Processes) -> None:
        self.task, self.batch_size, self.seed, self.processes = task, batch_size, seed, processes

    def __getitem__(self, step: int) -> Any:
        rank = self.processes.rank
        indices = batch_indices(self.seed, step, self.batch_size, self.task.sample_count())
        seed_torch(self.seed, Stream.LOADING, step, rank)
        rng = np.random.default_rng([self.seed, Stream.LOADING, step, rank])
        return self.task.load_batch(indices[rank :: self.processes.count], rng)

    def load(self, steps: range, workers: int) -> Iterable[Any]:
        # Forked workers share the task's data; any other start method would pickle its networks.
        context = "fork" if workers else None
        loader = DataLoader(
            self,
            batch_size=None,
            sampler=steps,
            num_workers=workers,
            collate_fn=lambda batch: batch,
            multiprocessing_context=context,
        )
        return map(self._to_device, loader)

    def _to_device(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: self._to_device(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return getattr(value, "_make", type(value))(map(self._to_device, value))
        if isinstance(value, torch.Tensor):
            return send(value, self.processes.device)
        return value.to(self.processes.device) if hasattr(value, "to") else value
