"""The autoencoder's training task: get the text back from its noisy latent."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import sacrebleu
import torch
from torch import Tensor
from torch.nn import functional

from latentseal.autoencoder.transformer.network import Network
from latentseal.autoencoder.transformer.settings import AutoencoderSettings
from latentseal.autoencoder.transformer.weights import save_trained
from latentseal.errors import LatentSealError
from latentseal.training.task import Task


def read_split(corpus: str, split: str) -> pa.Array:
    """The texts in one Arrow buffer, which holds millions of them compactly and survives a fork uncopied."""
    if not (path := Path(corpus, f"{split}.parquet")).is_file():
        raise LatentSealError(f"{corpus} is not a corpus folder: it has no {path.name}.")
    texts = pq.read_table(path, columns=["text"])["text"].cast(pa.large_string()).combine_chunks()
    if not len(texts):
        raise LatentSealError(f"{path} holds no text.")
    return texts


class Reconstruction(Task):
    def __init__(self, recipe: AutoencoderSettings) -> None:
        super().__init__()
        self.recipe = recipe
        self.texts = read_split(recipe.corpus, "train")
        held_out = read_split(recipe.corpus, "validation")
        chosen = np.random.default_rng(recipe.seed).permutation(len(held_out))[: recipe.validation_samples]
        self.held_out = held_out.take(chosen).to_pylist()
        self.network = Network(recipe.architecture, Path(recipe.backbone))

    def sample_count(self) -> int:
        return len(self.texts)

    def load_batch(self, indices: list[int], rng: np.random.Generator) -> Tensor:
        return self.network.tokens.encode(self.texts.take(indices).to_pylist())

    def losses(self, batch: Tensor, step: int) -> dict[str, Tensor]:
        return {"loss": self._cross_entropy(self._noisy_latents(batch), batch, "mean")}

    def validate(self, step: int) -> dict[str, float]:
        """Loss per token; corpus BLEU-4 and exact match of greedy decoding, both in percent."""
        tokens, greedy = self.network.tokens, self.network.greedy_decoder()
        size = self.recipe.training.batch_size
        total, targets, decoded = 0.0, 0, []
        for start in range(0, len(self.held_out), size):
            batch = tokens.encode(self.held_out[start : start + size]).to(greedy.device)
            latents = self._noisy_latents(batch)
            total += self._cross_entropy(latents, batch, "sum").item()
            targets += int((batch[:, 1:] != tokens.pad).sum())
            decoded += tokens.decode(greedy(latents, tokens.steps))
        return {
            "loss": total / targets,
            "bleu4": sacrebleu.corpus_bleu(decoded, [self.held_out], force=True).score,
            "exact": 100 * sum(map(str.__eq__, decoded, self.held_out)) / len(decoded),
        }

    def save(self, out: Path) -> None:
        save_trained(self.network, Path(self.recipe.backbone), out)

    def _noisy_latents(self, batch: Tensor) -> Tensor:
        latents = self.network.encode(batch)
        return functional.normalize(latents + self.recipe.noise * torch.randn_like(latents), dim=1)

    def _cross_entropy(self, latents: Tensor, batch: Tensor, reduction: str) -> Tensor:
        logits = self.network.decoder(latents, batch[:, :-1]).flatten(0, 1)
        return functional.cross_entropy(
            logits, batch[:, 1:].flatten(), ignore_index=self.network.tokens.pad, reduction=reduction
        )
