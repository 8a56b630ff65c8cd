"""What a config may say about LLMZip's fine-tuning."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from latentseal.support.settings import Recipe


class LoraSettings(Recipe):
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
