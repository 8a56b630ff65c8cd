"""What a card says about its network: how to build it, and what its inputs and outputs mean."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, PositiveFloat, PositiveInt, model_validator

from latentseal.protocols import PayloadSpec
from latentseal.support.settings import Settings


class Conventions(Settings):
    """The defaults are those of a plain module."""

    payload: PayloadSpec
    resolution: PositiveInt | None = None
    """The side of the square that the network works at. By default it takes each photo at its own size."""
    pixels: Literal["unit", "signed", "imagenet"] = "unit"
    """Its images run from 0 to 1, or from -1 to 1, or are normalised by ImageNet's statistics."""
    bits: Literal["signs", "floats", "integers"] = "signs"
    """It takes bits as -1.0 and +1.0, as 0.0 and 1.0, or as 0 and 1."""
    embed_returns: Literal["image", "change"] = "image"
    """The marked image, or what is to be added to the image. Either is on the scale of `pixels`."""
    extract_returns: Literal["values", "probabilities", "maps"] = "values"
    """Signed values; or values from 0 to 1; or a map that detects the mark, then a map for each value."""
    strength: PositiveFloat = 1
    """The factor on the change, where no budget sets it."""
    attenuation: Literal["jnd", "blue-jnd"] | None = None
    """Multiply the change by the photo's just-noticeable difference. `blue-jnd` halves red and green."""

    @model_validator(mode="after")
    def _suits_the_payload(self) -> Self:
        if self.payload.kind == "vector" and self.bits != "signs":
            raise ValueError("`bits` is only for a payload of bits")
        return self


class TorchScriptFiles(Settings):
    encoder: Path
    """Called with images and payloads."""
    decoder: Path
    """Called with images."""


class NetworkSettings(Conventions):
    model_config = ConfigDict(serialize_by_alias=True)

    target: str | None = Field(default=None, alias="class", pattern=r"^[\w.]+:\w+$")
    """`module:Class` of a `torch.nn.Module` with `embed(images, payloads)` and `extract(images)`."""
    args: dict[str, Any] = Field(default_factory=dict)
    torchscript: TorchScriptFiles | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.target) == bool(self.torchscript):
            raise ValueError("give either `class` or `torchscript`")
        if self.torchscript and self.args:
            raise ValueError("`args` needs `class`")
        return self
