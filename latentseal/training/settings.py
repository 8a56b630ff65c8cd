"""What a config may say about a training run."""

import math
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from latentseal.support.settings import Settings

CHECKPOINT_FILE = "checkpoint.pt"
IDENTITY_FILE = "identity.json"
"""Beside a checkpoint, the workflow's record of the settings and of what the data holds. It has no paths."""


def added(default: Any, **limits: Any) -> Any:
    """A key of `GrowingSettings` that is left out of their dump and repr while it has its default."""
    return Field(default=default, exclude_if=lambda value: value == default, **limits)


class GrowingSettings(Settings):
    """Models are matched by the dump, and checkpoints by the repr. An `added` key outdates neither."""

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        dumped = self.model_dump()
        return (pair for pair in super().__repr_args__() if pair[0] in dumped)


class TrainingSettings(GrowingSettings):
    """Subclass it to change a default, so that a config that sets one key keeps the others."""

    epochs: PositiveFloat = 1
    steps: PositiveInt | None = None
    """If set, the length of the run, whatever `epochs` says."""
    batch_size: PositiveInt = 32
    """Samples per step, over all processes together."""
    learning_rate: PositiveFloat = 5e-4
    final_learning_rate: NonNegativeFloat = 1e-6
    muon_learning_rate: PositiveFloat | None = added(None)
    """If set, Muon trains the weight matrices, from this rate on the same schedule; AdamW the rest."""
    warmup_steps: NonNegativeInt = 0
    weight_decay: NonNegativeFloat = 0
    """AdamW's; at 0 the optimiser is Adam."""
    clip_norm: PositiveFloat | None = None
    """The largest gradient norm, per optimiser."""
    precision: Literal["auto", "fastest", "bf16", "fp32"] = "auto"
    """Of the forward pass; weights stay float32. `auto` is bf16 on a GPU that has it, else fp32.
    `fastest` is bf16 on a processor that has it, too."""
    deterministic: bool = added(False)
    """Ask torch for repeatable GPU kernels. They are slower, and some operations have none."""
    # A checkpoint is matched by the repr of its settings, and should outlive a change of these two.
    compile: bool = added(False, repr=False)
    """Compile the networks with `torch.compile`, which needs a C compiler. Only rounding depends on it."""
    workers: NonNegativeInt = Field(default=0, repr=False)
    """Processes that load batches, per training process. The result does not depend on it."""
    log_every: PositiveInt = 50
    validate_every: PositiveInt = 1000
    checkpoint_every: PositiveInt = 1000

    def total_steps(self, samples: int) -> int:
        return self.steps or math.ceil(self.epochs * samples / self.batch_size)

    def learning_rate_at(self, step: int, total_steps: int) -> float:
        """A linear warm-up, then half a cosine that ends at `total_steps` and stays there."""
        if step < self.warmup_steps:
            return self.learning_rate * (step + 1) / self.warmup_steps
        return self._decayed((step - self.warmup_steps) / max(1, total_steps - self.warmup_steps))

    def _decayed(self, progress: float) -> float:
        height = self.learning_rate - self.final_learning_rate
        return self.final_learning_rate + height * (1 + math.cos(math.pi * min(1, progress))) / 2
