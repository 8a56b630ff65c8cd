"""Recipes for the paper's autoencoder, and for the miniatures that stand in for its downloads."""

from pathlib import Path

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.support.settings import Recipe
from latentseal.training.settings import TrainingSettings


class AutoencoderTraining(TrainingSettings):
    """The appendix's Adam and cosine schedule, with the batch size that the sweep pairs with its rate."""

    epochs: PositiveFloat = 100
    batch_size: PositiveInt = 256
    validate_every: PositiveInt = 5000


class AutoencoderRecipe(Recipe):
    """Trains the autoencoder. `TransformerCodec` takes the folder as `weights`, with the same `backbone`."""

    backbone: str = "asset:modernbert-base"
    corpus: str
    architecture: Architecture = Architecture()
    noise: NonNegativeFloat = 0.01
    """The σ added to each coordinate of the latent, in training and in validation."""
    validation_samples: PositiveInt = 4096
    training: AutoencoderTraining = AutoencoderTraining()

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.autoencoder.transformer.reconstruction import Reconstruction
        from latentseal.training.loop import train

        train(lambda: Reconstruction(self), self.training, self, out, scratch)


class MiniatureBackbone(Recipe):
    """A tiny ModernBERT with random weights, and a byte-level tokenizer trained on a corpus."""

    corpus: str
    vocabulary: int = Field(default=1024, ge=261)
    """At least the 256 bytes and 5 special tokens."""
    width: PositiveInt = Field(default=32, multiple_of=16)
    layers: PositiveInt = 2

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.autoencoder.transformer.miniature import write_backbone

        write_backbone(self, out)


class MiniatureRelease(Recipe):
    """A random autoencoder.ckpt in the authors' layout, with a smaller decoder than theirs."""

    backbone: str
    latent: PositiveInt = Field(default=256, multiple_of=8)
    hidden: PositiveInt = 16
    layers: PositiveInt = 1

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.autoencoder.transformer.miniature import write_release

        write_release(self, out)
