from typing import Any, ClassVar

from pydantic import Field, PositiveInt, field_validator

from latentseal.bench.studies.settings import MethodStudy

HARMLESS, REMOVED, PASTED, EDITED = "harmless", "removed", "pasted", "edited"
"""What was done to a photo. The last is by a diffusion editor."""


class Tamper(MethodStudy):
    """Seal a photo's description, edit the photo, and set what is read against what is now there."""

    title = "Finding tampering"
    tables = figures = ("tamper",)
    requires: ClassVar = {"timm": "pip install 'latentseal-bench[paper]'"}  # for DETR
    takes_covers = takes_editors = is_sharded = follows_gpus = True
    pairs: PositiveInt = 32
    """Photos. Every second one sets the threshold."""
    describer: str = "asset:detr"
    """`detr`, `florence-2` or `blip-2`, or the folder of such a model."""
    detector: str = "asset:detr"
    """It finds the objects that are removed and pasted."""
    sbert: str | None = "asset:minilm"
    """Compares two sentences. DETR's lists need none."""
    harmless: list[str] = Field(
        default=["jpeg_60", "resize_0.7", "brightness_1.2+saturation_1.5"], min_length=1
    )
    afterwards: str = "jpeg_85"
    """What every tampered photo then goes through."""

    @field_validator("describer", "detector")
    @classmethod
    def _a_name_is_an_asset(cls, given: str) -> str:
        return f"asset:{given}" if given in ("detr", "florence-2", "blip-2") else given

    @property
    def detector_describes(self) -> bool:
        return self.describer == self.detector

    def parts(self) -> dict[str, dict[str, Any]]:
        return {"": {"sbert": None} if self.detector_describes else {}}

    def attack_names(self) -> list[str]:
        return [*self.harmless, self.afterwards]
