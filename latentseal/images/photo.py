"""A photo: the pixels that a method sees, and what must travel with them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from latentseal.images.compression import Compression
from latentseal.images.metadata import Metadata, location
from latentseal.images.metadata.pillow import LOOK_KEYS, from_image, to_info
from latentseal.protocols import Pixels


@dataclass(frozen=True, eq=False)
class Photo:
    pixels: Pixels
    """Upright, in the colour space of `info["icc_profile"]`, or else sRGB."""
    alpha: NDArray[np.uint8] | None = None
    info: dict[str, Any] = field(default_factory=dict)
    """Metadata that is still true of these pixels, under Pillow's names."""
    metadata: Metadata | None = None
    """The file's own record, which holds more than `info` can. Without it, `info` is what is saved."""
    compression: Compression = field(default_factory=Compression)

    def record(self) -> Metadata:
        """The metadata that is saved."""
        if self.metadata is not None:
            return self.metadata
        (carrier := Image.new("1", (1, 1))).info.update(self.info)
        return from_image(carrier)

    def stripped(self) -> "Photo":
        """The photo with no metadata but what it needs to look the same."""
        return self._with((self.metadata or Metadata()).stripped())

    def without_location(self) -> "Photo":
        """The photo without its GPS position, which is then named among the parts left out."""
        metadata = location.without_location(original := self.record())
        return self if metadata is original else self._with(metadata)

    def _with(self, metadata: Metadata) -> "Photo":
        look = {name: value for name, value in self.info.items() if name in LOOK_KEYS}
        return replace(self, info=to_info(metadata) | look, metadata=metadata)

    def to_image(self) -> Image.Image:
        image = Image.fromarray(self.pixels)
        if self.alpha is not None:
            image.putalpha(Image.fromarray(self.alpha))
        image.info.update(self.info)
        return image
