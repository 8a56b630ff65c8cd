"""A familiar loss to set beside a mark's."""

import io

import numpy as np
from PIL import Image

from latentseal.protocols import Pixels


def jpeg_yardstick(cover: Pixels) -> Pixels:
    """The cover after JPEG at quality 90, with colour at full resolution (4:4:4)."""
    file = io.BytesIO()
    Image.fromarray(cover).save(file, "JPEG", quality=90, subsampling=0)
    return np.array(Image.open(file))
