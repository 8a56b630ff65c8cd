"""What a model must tell the training loop."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor, nn

from latentseal.training.settings import TrainingSettings
from latentseal.training.weights import WEIGHTS_FILE, save_weights


class Task(nn.Module, ABC):
    """Networks (as attributes), their data and their losses.

    Checkpoints hold the trained parameters and the buffers, nothing else. So a schedule must be a function
    of `step`, and randomness must come from `rng` or torch's global generator, which is seeded every step.
    """

    keeps_lowest: str | None = None
    """A metric of `validate`. If set, the weights that score lowest are saved, and not the last."""

    @abstractmethod
    def sample_count(self) -> int:
        """How many training samples there are."""

    @abstractmethod
    def load_batch(self, indices: list[int], rng: np.random.Generator) -> Any:
        """These samples, as CPU tensors in any nesting of dicts, lists and tuples. May run in a worker."""

    @abstractmethod
    def losses(self, batch: Any, step: int) -> dict[str, Tensor]:
        """Scalars for a batch that is now on the device; `step` counts from 0. All are logged.

        One that is named after a parameter group is minimised over that group alone, so nothing needs
        freezing. A group whose name is absent rests for this step, which must be so in every process.
        """

    @abstractmethod
    def validate(self, step: int) -> dict[str, float]:
        """Metrics on held-out data after `step` steps. Runs in the first process: eval mode, no autocast."""

    def parameter_groups(self) -> dict[str, list[nn.Parameter]]:
        """What to train, by the name of the loss that trains it. Each group has its own optimiser."""
        return {"loss": [parameter for parameter in self.parameters() if parameter.requires_grad]}

    def hidden_matrices(self) -> list[nn.Parameter]:
        """What Muon may train: every matrix that is not a table of embeddings."""
        tables = {module.weight for module in self.modules() if isinstance(module, nn.Embedding)}
        return [weight for weight in self.parameters() if weight.ndim == 2 and weight not in tables]

    def compile_networks(self) -> None:
        """Compile the networks in place, so the weights keep their names. Validation is never compiled."""
        for network in self.children():
            network.compile()

    def learning_rate(self, group: str, step: int, settings: TrainingSettings) -> float:
        return settings.learning_rate_at(step, settings.total_steps(self.sample_count()))

    def save(self, out: Path) -> None:
        """Write the finished model. Runs in the first process."""
        save_weights(self.trained_state(), out / WEIGHTS_FILE)

    def trained_state(self) -> dict[str, Tensor]:
        """The state dict without the parameters that no group trains."""
        trained = {id(parameter) for group in self.parameter_groups().values() for parameter in group}
        return {
            name: tensor.detach()
            for name, tensor in self.state_dict(keep_vars=True).items()
            if id(tensor) in trained or not isinstance(tensor, nn.Parameter)
        }
