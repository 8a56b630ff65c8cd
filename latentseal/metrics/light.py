"""From sRGB pixels to planes of linear light."""

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels

_LEVELS = np.arange(256) / 255
_LINEAR = np.where(_LEVELS > 0.04045, ((_LEVELS + 0.055) / 1.055) ** 2.4, _LEVELS / 12.92).astype(np.float32)


def linear_planes(image: Pixels) -> NDArray:
    """(3, height, width), from 0 to 1."""
    return np.stack([cv2.LUT(plane, _LINEAR) for plane in cv2.split(image)])


def mix(matrix: NDArray, planes: NDArray) -> NDArray:
    return (matrix.astype(np.float32) @ planes.reshape(3, -1)).reshape(planes.shape)


def power(values: NDArray, exponent: float | NDArray) -> NDArray:
    """Raise positive values to a power. numpy vectorises exp and log on more processors than power."""
    result = np.log(values)
    result *= exponent
    return np.exp(result, out=result)
