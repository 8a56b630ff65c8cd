"""What a config may say about training the paper's autoencoder."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.support.settings import Recipe
from latentseal.training.settings import TrainingSettings


class AutoencoderTraining(TrainingSettings):
    """The appendix's Adam and cosine schedule, with the batch size that the sweep pairs with its rate."""

    epochs: PositiveFloat = 100
    batch_size: PositiveInt = 256
    validate_every: PositiveInt = 5000


class AutoencoderSettings(Recipe):
    backbone: str = "asset:modernbert-base"
    corpus: str
    architecture: Architecture = Architecture()
    noise: NonNegativeFloat = 0.01
    """The σ added to each coordinate of the latent, in training and in validation."""
    validation_samples: PositiveInt = 4096
    training: AutoencoderTraining = AutoencoderTraining()
