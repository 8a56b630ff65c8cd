"""A task with everything that makes resuming hard. As a script: `toy.py FOLDER [STEP_TO_DIE_AT]`."""

import os
import signal
import sys
from pathlib import Path

import torch
from torch import nn
from torch.nn import functional

from latentseal.support.settings import Recipe
from latentseal.training.loop import train
from latentseal.training.settings import TrainingSettings
from latentseal.training.task import Task

SLOPES = torch.tensor([[2.0, -1.0, 0.5]])
SETTINGS = {
    "steps": 30,
    "batch_size": 8,
    "learning_rate": 0.1,
    "warmup_steps": 2,
    "clip_norm": 5,
    "log_every": 4,
    "validate_every": 7,
    "checkpoint_every": 10,
}
CRITIC_START = 5


class Toy(Task):
    """`line` draws nothing at random. `forger` has dropout, noisy data and an opponent."""

    def __init__(self, before_step):
        super().__init__()
        self.before_step = before_step
        self.points = torch.randn(20, 3)
        self.frozen = nn.Linear(3, 3).requires_grad_(False)
        self.line = nn.Linear(3, 1, bias=False)
        self.forger = nn.Sequential(nn.Linear(3, 8), nn.BatchNorm1d(8), nn.Dropout(0.2), nn.Linear(8, 3))
        self.critic = nn.Linear(3, 1)

    def sample_count(self):
        return len(self.points)

    def load_batch(self, indices, rng):
        noise = torch.from_numpy(rng.normal(size=(len(indices), 3))).float() + torch.randn(len(indices), 3)
        return {"points": self.points[indices], "extra": (noise,)}

    def parameter_groups(self):
        return {name: list(getattr(self, name).parameters()) for name in ("line", "forger", "critic")}

    def losses(self, batch, step):
        self.before_step(step)
        points = batch["points"]
        forged = self.forger(self.frozen(points) + batch["extra"][0] / (1 + step))
        losses = {
            "line": functional.mse_loss(self.line(points), points @ SLOPES.T),
            "forger": functional.mse_loss(forged, points),
            "is_bf16": torch.tensor(forged.dtype == torch.bfloat16),
        }
        if step >= CRITIC_START:
            verdict = self.critic(forged)
            losses["forger"] = losses["forger"] + 0.1 * functional.softplus(-verdict).mean()
            losses["critic"] = (
                functional.softplus(verdict) + functional.softplus(-self.critic(points))
            ).mean()
        return losses

    def validate(self, step):
        return {"error": functional.mse_loss(self.forger(self.frozen(self.points)), self.points).item()}


class ToyRecipe(Recipe):
    training: TrainingSettings

    def build(self, out, scratch, before_step=lambda step: None):
        train(lambda: Toy(before_step), self.training, self, out, scratch)


def run(folder, before_step=lambda step: None, seed=0, **changes):
    recipe = ToyRecipe(seed=seed, training=SETTINGS | changes)
    recipe.build(folder / "out", folder / "scratch", before_step)


def _note_step_or_die(step):
    if os.environ["RANK"] == "0":
        with Path(sys.argv[1], "steps.txt").open("a") as file:
            print(step, file=file)
        if sys.argv[2:] == [str(step)]:
            os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    run(Path(sys.argv[1]), _note_step_or_die)
