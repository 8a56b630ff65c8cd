"""How to make LLMZip's models. Importing this needs no torch."""

from pathlib import Path
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from latentseal.support.settings import Recipe
from latentseal.training.settings import TrainingSettings


class LoraRecipe(Recipe):
    """A LoRA adapter that teaches `model` the messages of `corpus`, and where they end."""

    model: str
    """A Hugging Face causal model's folder."""
    corpus: str
    steps: PositiveInt = 60
    batch_size: PositiveInt = 16
    learning_rate: PositiveFloat = 2e-3
    rank: PositiveInt = 8
    alpha: PositiveInt = 16
    dropout: NonNegativeFloat = Field(default=0, lt=1)
    precision: Literal["auto", "bf16", "fp32"] = "auto"
    """`auto` is bf16 on a GPU or CPU that has instructions for it."""
    validation_messages: PositiveInt = 64

    def build(self, out: Path, scratch: Path) -> None:
        from baselines.llmzip.finetune import LoraTask, has_fast_bf16
        from latentseal.training.loop import train

        settings = TrainingSettings(
            steps=self.steps,
            batch_size=self.batch_size,
            learning_rate=self.learning_rate,
            warmup_steps=self.steps // 20,
            clip_norm=1,
            precision="bf16" if self.precision == "auto" and has_fast_bf16() else self.precision,
            log_every=10,
        )
        train(lambda: LoraTask(self), settings, self, out, scratch)


class MiniatureLanguageModel(Recipe):
    """A tiny OPT with random weights, in OPT-125M's file layout. It is for tests: it compresses nothing."""

    corpus: str
    """Its tokenizer is learnt from this corpus."""
    vocabulary: int = Field(default=1024, ge=260)
    width: int = Field(default=32, gt=0, multiple_of=8)
    layers: PositiveInt = 2

    def build(self, out: Path, scratch: Path) -> None:
        from baselines.llmzip.miniature import write_miniature

        write_miniature(self, out)
