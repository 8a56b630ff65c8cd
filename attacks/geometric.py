"""Distortions that move pixels. Flip, rotation, crop and perspective match torchvision's."""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from attacks.valuemetric import Pixels


def hflip(image: Pixels, rng: Generator) -> Pixels:
    return cv2.flip(image, 1)


def vflip(image: Pixels, rng: Generator) -> Pixels:
    return cv2.flip(image, 0)


def rotate(image: Pixels, rng: Generator, degrees: float) -> Pixels:
    """Anticlockwise, nearest neighbour, black fill. The frame turns only with whole right angles."""
    quarter_turns = int(degrees / 90)
    turned = Image.fromarray(image).rotate(90 * quarter_turns, expand=True)
    return np.asarray(turned.rotate(degrees - 90 * quarter_turns))


def _rotate_freely(image: Pixels, rng: Generator, border: int) -> Pixels:
    height, width = image.shape[:2]
    matrix = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), rng.uniform(0, 360), 1)
    return cv2.warpAffine(image, matrix, (width, height), borderMode=border, borderValue=(255, 255, 255))


def rotate_any_white(image: Pixels, rng: Generator) -> Pixels:
    """A random angle within the same frame, the corners white."""
    return _rotate_freely(image, rng, cv2.BORDER_CONSTANT)


def rotate_any_mirror(image: Pixels, rng: Generator) -> Pixels:
    """A random angle within the same frame, the corners filled by reflection."""
    return _rotate_freely(image, rng, cv2.BORDER_REFLECT_101)


def random_box(image: Pixels, rng: Generator, height: float, width: float) -> tuple[slice, slice]:
    """Rows and columns of a box at a random place. Its sides are cut to whole pixels, and to the image."""
    spans = []
    for side, wanted in zip(image.shape[:2], (height, width), strict=True):
        length = min(side, max(1, int(wanted)))
        start = int(rng.integers(side - length + 1))
        spans.append(slice(start, start + length))
    return spans[0], spans[1]


def random_window(image: Pixels, rng: Generator, percent: float) -> tuple[slice, slice]:
    """A box with `percent` of each side."""
    return random_box(image, rng, image.shape[0] * percent / 100, image.shape[1] * percent / 100)


def crop(image: Pixels, rng: Generator, percent: float) -> Pixels:
    return image[random_window(image, rng, percent)].copy()


def crop_9x16(image: Pixels, rng: Generator) -> Pixels:
    """The largest upright 9:16 window, at a random place."""
    height, width = image.shape[:2]
    return image[random_box(image, rng, width * 16 / 9, height * 9 / 16)].copy()


def scale_sides(image: Pixels, across: float, down: float) -> Pixels:
    size = (max(1, round(image.shape[1] * across)), max(1, round(image.shape[0] * down)))
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BILINEAR))


def resize(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return scale_sides(image, factor, factor)


def thumbnail(image: Pixels, rng: Generator, side: float) -> Pixels:
    """Shrunk until the longer side is `side` pixels. A smaller image stays as it is."""
    return resize(image, rng, min(1, side / max(image.shape[:2])))


def aspect(image: Pixels, rng: Generator, factor: float) -> Pixels:
    """The width alone is scaled."""
    return scale_sides(image, factor, 1)


def perspective_corners(width: int, height: int, rng: Generator, scale: float) -> tuple[list, list]:
    """The corners, and where they go: inwards by up to `scale` of half a side, as in RandomPerspective."""
    corners = np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]])
    reach = [int(scale * (width // 2)) + 1, int(scale * (height // 2)) + 1]
    moved = corners + np.where(corners == 0, 1, -1) * rng.integers(reach, size=(4, 2))
    return corners.tolist(), moved.tolist()


def _perspective(image: Pixels, rng: Generator, scale: float, border: int) -> Pixels:
    height, width = image.shape[:2]
    corners, moved = perspective_corners(width, height, rng, scale)
    # torchvision puts pixel centres at half-integers, OpenCV at integers.
    matrix = cv2.getPerspectiveTransform(*(np.array(points, np.float32) - 0.5 for points in (corners, moved)))
    return cv2.warpPerspective(image, matrix, (width, height), borderMode=border)


def perspective(image: Pixels, rng: Generator, scale: float) -> Pixels:
    """Bilinear, black fill."""
    return _perspective(image, rng, scale, cv2.BORDER_CONSTANT)


def perspective_mirror(image: Pixels, rng: Generator, scale: float) -> Pixels:
    """Filled by reflection, so that no border gives the corners away."""
    if min(image.shape[:2]) == 1:  # the corners lie on a line, and define no warp
        return image
    return _perspective(image, rng, scale, cv2.BORDER_REFLECT_101)


def smooth_field(rng: Generator, knots: int, width: int, height: int) -> NDArray[np.float32]:
    """A random surface through `knots`² points, with mean 0 and a root mean square of 1."""
    field = cv2.resize(
        rng.standard_normal((knots, knots), np.float32), (width, height), interpolation=cv2.INTER_CUBIC
    )
    mean, deviation = (float(value[0, 0]) for value in cv2.meanStdDev(field))
    field -= mean
    field /= deviation or 1
    return field


def elastic(image: Pixels, rng: Generator, percent: float | None = None) -> Pixels:
    """A smooth warp by `percent` of the shorter side (root mean square); 0.3-0.7 if not given."""
    height, width = image.shape[:2]
    knots = int(rng.integers(4, 9))
    across, down = (smooth_field(rng, knots, width, height) for _ in range(2))
    reach = (rng.uniform(0.3, 0.7) if percent is None else percent) / 100 * min(height, width) / 2**0.5
    columns = across * reach + np.arange(width, dtype=np.float32)
    rows = down * reach + np.arange(height, dtype=np.float32)[:, None]
    return cv2.remap(image, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT_101)
