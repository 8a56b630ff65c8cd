"""Fine-tune a causal model with LoRA on messages as the compressor will see them."""

import math
from pathlib import Path

import numpy as np
import torch
from peft import LoraConfig, get_peft_model
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.nn.utils.rnn import pad_sequence

from baselines.llmzip.loading import load_causal
from baselines.llmzip.settings import LoraSettings
from baselines.llmzip.vocabulary import Vocabulary
from latentseal.messages import read_texts
from latentseal.training.task import Task

_IGNORED = -100
_MOST_TOKENS = 256
_PLAIN_CACHES = ("opt", "gpt2", "llama")
"""Models that can train with a cache, since it holds only keys and values."""


class LoraTask(Task):
    keeps_lowest = "bits_per_message"

    def __init__(self, recipe: LoraSettings) -> None:
        super().__init__()
        network = load_causal(Path(recipe.model), torch.float32)
        self._vocabulary = Vocabulary(Path(recipe.model))
        corpus = Path(recipe.corpus)
        self._texts = read_texts(corpus / "train.parquet", "text")
        held_out = read_texts(corpus / "validation.parquet", "text")
        self._held_out = held_out[:: max(1, len(held_out) // recipe.validation_messages)]
        self._batch_size = recipe.batch_size
        lora = LoraConfig(
            r=recipe.rank,
            lora_alpha=recipe.alpha,
            lora_dropout=recipe.dropout,
            target_modules="all-linear",
            fan_in_fan_out=network.config.model_type == "gpt2",  # It stores its matrices transposed.
        )
        self.network = get_peft_model(network, lora)

    def sample_count(self) -> int:
        return len(self._texts)

    def load_batch(self, indices: list[int], rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        return self._tensors([self._texts[index] for index in indices])

    def _tensors(self, texts: list[str]) -> tuple[Tensor, Tensor]:
        """Inputs and targets, padded on the right, where a causal model needs no mask."""
        vocabulary = self._vocabulary
        tokens = [[*map(vocabulary.model_input, vocabulary.encode(text))][:_MOST_TOKENS] for text in texts]
        skipped = [_IGNORED] * (len(vocabulary.prompt) - 1)
        inputs = [torch.tensor([*vocabulary.prompt, *row]) for row in tokens]
        targets = [torch.tensor([*skipped, *row, vocabulary.end_token]) for row in tokens]
        return pad_sequence(inputs, batch_first=True), pad_sequence(targets, True, _IGNORED)

    def _bits(self, inputs: Tensor, targets: Tensor) -> Tensor:
        """Summed over the batch."""
        # Without a cache, transformers waits for the GPU to tell it whether a row holds several texts.
        use_cache = self.network.config.model_type in _PLAIN_CACHES
        logits = self.network(input_ids=inputs, use_cache=use_cache).logits
        return cross_entropy(logits.flatten(0, 1).float(), targets.flatten(), reduction="sum") / math.log(2)

    def losses(self, batch: tuple[Tensor, Tensor], step: int) -> dict[str, Tensor]:
        return {"loss": self._bits(*batch) / len(batch[0])}

    def validate(self, step: int) -> dict[str, float]:
        texts, size, total = self._held_out, self._batch_size, 0.0
        for start in range(0, len(texts), size):
            total += self._bits(
                *(t.to(self.network.device) for t in self._tensors(texts[start : start + size]))
            ).item()
        return {"bits_per_message": total / len(texts)}

    def save(self, out: Path) -> None:
        # peft holds these in a set, whose order would differ from run to run.
        config = self.network.peft_config["default"]
        config.target_modules = sorted(config.target_modules)
        self.network.save_pretrained(out, save_embedding_layers=False)
        (out / "README.md").unlink(missing_ok=True)  # An empty model card.
