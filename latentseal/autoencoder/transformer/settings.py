"""What a config may say about training the paper's autoencoder."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.support.settings import Recipe, Settings
from latentseal.training.settings import GrowingSettings, TrainingSettings, added


class AutoencoderTraining(TrainingSettings):
    """The appendix's Adam and cosine schedule, with the batch size that the sweep pairs with its rate."""

    epochs: PositiveFloat = 100
    batch_size: PositiveInt = 256
    validate_every: PositiveInt = 5000


class Augmentation(Settings):
    replaced: float = Field(default=0.15, ge=0, le=0.5)
    """The mean share of a text's tokens that are replaced at random."""
    fragments: float = Field(default=0.2, ge=0, le=1)
    """The share of texts that are cut short, and have any share of their tokens replaced."""


class Calibration(Settings):
    """Validation texts are sent at cosines between `lowest_cosine` and 1."""

    trials: PositiveInt = 4000
    lowest_cosine: float = Field(default=0.7, gt=0, lt=1)
    wrong_share: float = Field(default=0.01, ge=0, lt=1)
    """Of the trusted trials, at most this share may be wrong."""
    false_accept_rate: float = Field(default=1e-6, gt=0, le=1)
    """A bound on the chance that an unmarked photo or a wrong key is trusted."""


class AutoencoderSettings(Recipe, GrowingSettings):
    backbone: str | None = "asset:modernbert-base"
    """Null if the architecture is `from_scratch`."""
    corpus: str
    architecture: Architecture = Architecture()
    noise: NonNegativeFloat = 0.01
    """The σ added to each coordinate of the latent, in training and in validation."""
    validation_samples: PositiveInt = 4096
    training: AutoencoderTraining = AutoencoderTraining()
    augmentation: Augmentation | None = added(None)
    length_groups: PositiveInt = added(1)
    """A batch is run in so many parts of like length. That saves padding, and is done only on a CPU."""
    calibration: Calibration | None = added(None)
    """How the model's trust threshold is chosen, if not by the defaults of `Calibration`."""

    @model_validator(mode="after")
    def _has_one_encoder(self) -> Self:
        if bool(self.backbone) == bool(self.architecture.from_scratch):
            raise ValueError("give either a backbone, or architecture.from_scratch with `backbone: null`")
        return self
