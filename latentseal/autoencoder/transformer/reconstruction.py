"""The autoencoder's training task: get the text back from its noisy latent."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import torch
from torch import Tensor, nn
from torch.nn import functional

from latentseal.autoencoder.bpe import learn_bpe
from latentseal.autoencoder.transformer.calibration import calibrate
from latentseal.autoencoder.transformer.codec import TransformerAutoencoder
from latentseal.autoencoder.transformer.loss import summed_cross_entropy
from latentseal.autoencoder.transformer.network import Network
from latentseal.autoencoder.transformer.settings import Augmentation, AutoencoderSettings, Calibration
from latentseal.autoencoder.transformer.tokens import END, PAD, START, TOKENIZER_FILE, MessageTokens
from latentseal.autoencoder.transformer.weights import load_network, save_trained
from latentseal.errors import LatentSealError
from latentseal.metrics.text import corpus_bleu
from latentseal.support.device import pick_device
from latentseal.training.task import Task

_TEXTS_AT_ONCE = 100_000


def vary(
    message: list[int], settings: Augmentation, tokens: np.ndarray, rng: np.random.Generator
) -> list[int]:
    """A variation on a training text, so that a small corpus teaches copying and is not learnt by heart.

    It is both input and target. Replacements are drawn evenly from `tokens`.
    """
    rate = rng.uniform(0, 2 * settings.replaced)
    if rng.random() < settings.fragments:
        message, rate = message[: rng.integers(len(message) + 1)], rng.random()
    others = tokens[rng.integers(len(tokens), size=len(message))]
    return np.where(rng.random(len(message)) < rate, others, np.array(message, int)).tolist()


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
        texts = read_split(recipe.corpus, "train")
        held_out = read_split(recipe.corpus, "validation")
        self.shuffled = held_out.take(np.random.default_rng(recipe.seed).permutation(len(held_out)))
        self.held_out = self.shuffled[: recipe.validation_samples].to_pylist()
        self.network = _untrained_network(recipe, texts)
        tokens = self.network.tokens
        self.messages = _spelt(texts, tokens)
        self.ordinary_tokens = np.setdiff1d(range(tokens.vocabulary), [tokens.start, tokens.end, tokens.pad])
        self._compiled_loss: Callable[[list[Tensor]], Tensor] | None = None

    def sample_count(self) -> int:
        return len(self.messages)

    def hidden_matrices(self) -> list[nn.Parameter]:
        return [each for each in super().hidden_matrices() if each is not self.network.decoder.output.weight]

    def load_batch(self, indices: list[int], rng: np.random.Generator) -> Tensor:
        messages = self.messages.take(indices).to_pylist()
        if augmentation := self.recipe.augmentation:
            messages = [vary(message, augmentation, self.ordinary_tokens, rng) for message in messages]
        return self.network.tokens.frame(messages)

    def compile_networks(self) -> None:
        # A GPU finishes each kernel before the host can launch the next, so a CUDA graph replays them all.
        # Noise and dropout draw the same numbers as they do uncompiled.
        options = {"triton.cudagraphs": True, "fallback_random": True}
        self._compiled_loss = torch.compile(self._mean_loss, dynamic=False, options=options)

    def losses(self, batch: Tensor, step: int) -> dict[str, Tensor]:
        if not self._compiled_loss:
            return {"loss": self._mean_loss(self._groups(batch))}
        # Every batch is padded to the longest that there can be, so that one graph serves them all.
        tokens = self.network.tokens
        padded = functional.pad(batch, (0, tokens.steps + 1 - batch.shape[1]), value=tokens.pad)
        return {"loss": self._compiled_loss([padded])}

    def _mean_loss(self, groups: list[Tensor]) -> Tensor:
        loss, targets = self._loss_and_targets([(self._noisy_latents(group), group) for group in groups])
        return loss / targets

    def validate(self, step: int) -> dict[str, float]:
        """Loss per token; corpus BLEU-4 and exact match of greedy decoding, both in percent."""
        tokens, greedy = self.network.tokens, self.network.greedy_decoder()
        size = self.recipe.training.batch_size
        sums, decoded = [], []
        for start in range(0, len(self.held_out), size):
            batch = tokens.encode(self.held_out[start : start + size]).to(greedy.device)
            latents = self._noisy_latents(batch)
            sums.append(self._loss_and_targets([(latents, batch)]))
            decoded += tokens.decode(greedy(latents, tokens.steps))
        loss, targets = torch.stack(sums).sum(0).tolist()
        return {
            "loss": loss / targets,
            "bleu4": corpus_bleu(decoded, self.held_out),
            "exact": 100 * sum(map(str.__eq__, decoded, self.held_out)) / len(decoded),
        }

    def save(self, out: Path) -> None:
        save_trained(self.network, self.recipe.backbone, out)
        # The threshold is for the weights as they were stored, which may be rounded.
        stored = load_network(out, self.recipe.backbone).to(pick_device())
        calibration = self.recipe.calibration or self._default_calibration()
        texts = self.shuffled[: calibration.trials].to_pylist()
        calibrate(TransformerAutoencoder(stored), texts, calibration, self.recipe.seed).save(out)

    def _default_calibration(self) -> Calibration:
        """A run of a few steps gets no more trials than it saw texts, which would take longer than it did."""
        training = self.recipe.training
        seen = training.total_steps(self.sample_count()) * training.batch_size
        return Calibration(trials=min(seen, Calibration().trials))

    def _groups(self, batch: Tensor) -> list[Tensor]:
        count = self.recipe.length_groups
        if count == 1 or not batch.is_cpu:  # Reading the lengths would make the host wait for a GPU.
            return [batch]
        lengths, order = (batch != self.network.tokens.pad).sum(1).sort(stable=True)
        groups = zip(order.chunk(count), lengths.chunk(count), strict=True)
        return [batch[rows, : sizes[-1]] for rows, sizes in groups]

    def _noisy_latents(self, batch: Tensor) -> Tensor:
        latents = self.network.encode(batch)
        return functional.normalize(latents + self.recipe.noise * torch.randn_like(latents), dim=1)

    def _loss_and_targets(self, groups: list[tuple[Tensor, Tensor]]) -> Tensor:
        """The summed cross-entropy of groups of latents with their tokens, and how many tokens it is over."""
        decoder, pad = self.network.decoder, self.network.tokens.pad
        states = [decoder.last_states(latents, tokens[:, :-1]).flatten(0, 1) for latents, tokens in groups]
        targets = torch.cat([tokens[:, 1:].flatten() for _, tokens in groups])
        loss = summed_cross_entropy(decoder.output, torch.cat(states), targets, pad)
        return torch.stack([loss, (targets != pad).sum()])


def _spelt(texts: pa.Array, tokens: MessageTokens) -> pa.Array:
    """Tokenised once, and not again in every epoch between two steps."""
    parts = (texts[start : start + _TEXTS_AT_ONCE] for start in range(0, len(texts), _TEXTS_AT_ONCE))
    kind = pa.large_list(pa.from_numpy_dtype(np.min_scalar_type(tokens.vocabulary)))
    return pa.concat_arrays([pa.array(tokens.spell(part.to_pylist()), kind) for part in parts])


def _untrained_network(recipe: AutoencoderSettings, texts: pa.Array) -> Network:
    if recipe.backbone:
        return Network(recipe.architecture, Path(recipe.backbone))
    shape = recipe.architecture.from_scratch
    assert shape
    tokenizer = learn_bpe(texts[:_TEXTS_AT_ONCE].to_pylist(), shape.vocabulary, [START, END, PAD])
    with TemporaryDirectory() as folder:
        tokenizer.save(str(Path(folder, TOKENIZER_FILE)))
        return Network(recipe.architecture, Path(folder))
