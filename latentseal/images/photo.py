"""A photo: the pixels that a method sees, and what must travel with them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from latentseal.images.compression import Compression
from latentseal.images.metadata import Metadata, location
from latentseal.images.metadata.pillow import LOOK_KEYS, to_info
from latentseal.protocols import Pixels


@dataclass(frozen=True, eq=False)
class Photo:
    pixels: Pixels
    """Upright, in the colour space of `info["icc_profile"]`, or else sRGB."""
    alpha: NDArray[np.uint8] | None = None
    info: dict[str, Any] = field(default_factory=dict)
    """Metadata that is still true of these pixels, under Pillow's names."""
    metadata: Metadata = field(default_factory=Metadata)
    """The file's own record, which holds more than `info` can, and is what is saved."""
    compression: Compression = field(default_factory=Compression)

    def stripped(self) -> "Photo":
        """The photo with no metadata but what it needs to look the same."""
        return self._with(self.metadata.stripped())

    def without_location(self) -> "Photo":
        """The photo without its GPS position, which is then named among the parts left out."""
        metadata = location.without_location(self.metadata)
        return self if metadata is self.metadata else self._with(metadata)

    def _with(self, metadata: Metadata) -> "Photo":
        look = {name: value for name, value in self.info.items() if name in LOOK_KEYS}
        return replace(self, info=to_info(metadata) | look, metadata=metadata)

    def to_image(self) -> Image.Image:
        image = Image.fromarray(self.pixels)
        if self.alpha is not None:
            image.putalpha(Image.fromarray(self.alpha))
        image.info.update(self.info)
        return image
