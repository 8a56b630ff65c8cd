"""How to fine-tune LLMZip's model. Importing this needs no torch."""

from pathlib import Path

from baselines.llmzip.settings import LoraSettings
from latentseal.training.settings import TrainingSettings


class LoraRecipe(LoraSettings):
    """A LoRA adapter that teaches `model` the messages of `corpus`, and where they end."""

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
