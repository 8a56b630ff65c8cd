"""The sizes that tell one network of the VideoSeal family from another."""

from typing import Literal

from pydantic import Field, PositiveInt

from latentseal.support.settings import Settings

FourStages = tuple[PositiveInt, PositiveInt, PositiveInt, PositiveInt]


class NetworkShape(Settings):
    """The defaults are VideoSeal 1.0's."""

    payload_kind: Literal["bits", "vector"] = "bits"
    payload_size: PositiveInt = 256
    message_width: PositiveInt = 256
    """Channels that carry the payload through the U-Net's bottleneck."""
    planes: Literal[1, 3] = 1
    """1 marks the luma; 3 marks red, green and blue apart."""
    unet_widths: tuple[PositiveInt, ...] = Field(default=(16, 32, 64, 128), min_length=2)
    bottleneck_blocks: PositiveInt = 8
    extractor_widths: FourStages = (96, 192, 384, 768)
    extractor_depths: FourStages = (3, 3, 9, 3)
    stem_stride: PositiveInt = 4
    resolution: int = Field(default=256, ge=64, multiple_of=32)
    """The side of the square that both networks see."""
