"""Settings for the watermark networks. The defaults are the paper's, with its epochs as 1,000 steps each."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from latentseal.support.settings import Recipe, Settings
from latentseal.training.settings import TrainingSettings
from latentseal.watermark.neural.conventions import NetworkSettings

Augmentation = Literal[
    "identity", "hflip", "resize", "crop", "rotate", "perspective", "jpeg", "blur", "median",
    "brightness", "contrast", "saturation", "hue",
]  # fmt: skip
_Share = Annotated[float, Field(gt=0, le=1)]
_Quality = Annotated[int, Field(ge=1, le=100)]
_Kernel = Annotated[int, Field(ge=1, le=63)]
_Turn = Annotated[float, Field(ge=-0.5, le=0.5)]
_FIRST_RATE = 1e-8  # the paper's warmup_lr_init
_NETWORK_STEPS = 2000


class AugmentationSettings(Settings):
    """Each pair is the range that a strength is drawn from, uniformly."""

    count: NonNegativeInt = 2
    """How many are drawn for a batch and applied in a row."""
    leave_out: tuple[Augmentation, ...] = ()
    resize: tuple[PositiveFloat, PositiveFloat] = (0.7, 1.5)
    crop: tuple[_Share, _Share] = (0.5, 1.0)
    rotate: tuple[float, float] = (-10, 10)
    quarter_turns: float = Field(default=0.5, ge=0, le=1)
    """The share of rotations that add a quarter turn, to the left or the right."""
    perspective: tuple[_Share, _Share] = (0.1, 0.5)
    jpeg: tuple[_Quality, _Quality] = (40, 60)
    blur: tuple[_Kernel, _Kernel] = (3, 17)
    median: tuple[_Kernel, _Kernel] = (3, 3)
    brightness: tuple[NonNegativeFloat, NonNegativeFloat] = (0.5, 2.0)
    contrast: tuple[NonNegativeFloat, NonNegativeFloat] = (0.5, 2.0)
    saturation: tuple[NonNegativeFloat, NonNegativeFloat] = (0.5, 2.0)
    hue: tuple[_Turn, _Turn] = (-0.1, 0.1)

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        for name, value in self:
            if name != "leave_out" and isinstance(value, tuple) and value[0] > value[1]:
                raise ValueError(f"{name}: give the smaller bound first")
        if len(set(self.leave_out)) == len(get_args(Augmentation)):
            raise ValueError("leave_out leaves nothing to draw; set count: 0 instead")
        return self


class StrengthSchedule(Settings):
    """The factor on the mark: `initial` until step `start`, then half a cosine over `steps`."""

    initial: PositiveFloat = 1.0
    final: PositiveFloat = 0.2
    start: NonNegativeInt = 200_000
    steps: PositiveInt = 200_000

    def at(self, step: int) -> float:
        progress = min(max((step - self.start) / self.steps, 0), 1)
        return self.final + (self.initial - self.final) * math.cos(progress * math.pi / 2) ** 2


class WatermarkTraining(TrainingSettings):
    steps: PositiveInt | None = 601_000
    batch_size: PositiveInt = 64
    warmup_steps: NonNegativeInt = 20_000
    decay_steps: PositiveInt = 200_000
    """The step at which the learning rate reaches its final value."""
    weight_decay: NonNegativeFloat = 0.01
    workers: NonNegativeInt = 8
    validate_every: PositiveInt = 5000

    def learning_rate_at(self, step: int, total_steps: int) -> float:
        """As timm's `CosineLRScheduler`: the cosine starts at step 0, and the warm-up replaces its start."""
        if step < self.warmup_steps:
            return _FIRST_RATE + (self.learning_rate - _FIRST_RATE) * step / self.warmup_steps
        return self._decayed(step / self.decay_steps)


class WatermarkSettings(Recipe):
    covers: str
    """`covers:NAME`: the photos for training and validation."""
    start_from: str = "asset:videoseal-1.0"
    training_photos: PositiveInt = 64_000
    """At most so many."""
    validation_photos: PositiveInt = 256
    """Held out of `covers`; never more than a fifth of them."""
    cosine_weight: NonNegativeFloat = 1.0
    yuv_weight: NonNegativeFloat = 0.1
    adversarial_weight: NonNegativeFloat = 0.1
    discriminator_start: NonNegativeInt = 50_000
    quantise: bool = True
    """Round the marked image to 8 bits, with a straight-through gradient."""
    strength: StrengthSchedule = StrengthSchedule()
    augmentations: AugmentationSettings = AugmentationSettings()
    training: WatermarkTraining = WatermarkTraining()


class NetworkTraining(WatermarkTraining):
    """The paper's schedule, fitted to the length of the run."""

    steps: PositiveInt = _NETWORK_STEPS
    batch_size: PositiveInt = 16
    workers: NonNegativeInt = 0

    @model_validator(mode="before")
    @classmethod
    def _fit_the_schedule(cls, given: Any) -> Any:
        steps = given.get("steps", _NETWORK_STEPS) if isinstance(given, dict) else None
        if not isinstance(steps, int) or steps < 1:
            return given  # The fields will name what is wrong.
        if given.get("epochs", 1) != 1:
            raise ValueError("give the length of the run as `steps`, not as `epochs`")
        fitted = {"warmup_steps": steps // 30, "decay_steps": steps, "validate_every": math.ceil(steps / 10)}
        return fitted | given


class NetworkTaskSettings(WatermarkSettings):
    """A card's `train`, with the card's network."""

    network: NetworkSettings
    covers: str = "covers:train"
    start_from: str = ""
    """The card's `weights`. Without any, training starts from the module as it is built."""
    side: PositiveInt = 256
    """Of the training photos, if the network has no `resolution`."""
    cross_entropy_weight: NonNegativeFloat = 1.0
    """For bits, in place of `cosine_weight`."""
    training: NetworkTraining = Field(default_factory=NetworkTraining)

    @model_validator(mode="after")
    def _has_a_class(self) -> Self:
        if self.network.torchscript:
            raise ValueError("only a network with `class` can be trained")
        return self
