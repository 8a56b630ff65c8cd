"""A photo: the pixels that a method sees, and what must travel with them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from latentseal.protocols import Pixels


@dataclass(frozen=True, eq=False)
class Photo:
    pixels: Pixels
    """Upright, in the colour space of `info["icc_profile"]`, or else sRGB."""
    alpha: NDArray[np.uint8] | None = None
    info: dict[str, Any] = field(default_factory=dict)
    """Metadata that is still true of these pixels, under Pillow's names."""

    def stripped(self) -> "Photo":
        return replace(self, info={k: v for k, v in self.info.items() if k not in ("exif", "xmp")})

    def to_image(self) -> Image.Image:
        image = Image.fromarray(self.pixels)
        if self.alpha is not None:
            image.putalpha(Image.fromarray(self.alpha))
        image.info.update(self.info)
        return image
