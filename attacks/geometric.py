"""Distortions that move pixels. Flip, rotation, crop and perspective match torchvision's."""

import cv2
import numpy as np
from numpy.random import Generator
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


def random_window(image: Pixels, rng: Generator, percent: float) -> tuple[slice, slice]:
    """Rows and columns of a box at a random place, with `percent` of each side."""
    spans = []
    for side in image.shape[:2]:
        length = max(1, int(side * percent / 100))
        start = int(rng.integers(side - length + 1))
        spans.append(slice(start, start + length))
    return spans[0], spans[1]


def crop(image: Pixels, rng: Generator, percent: float) -> Pixels:
    return image[random_window(image, rng, percent)].copy()


def scale_sides(image: Pixels, across: float, down: float) -> Pixels:
    size = (max(1, round(image.shape[1] * across)), max(1, round(image.shape[0] * down)))
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BILINEAR))


def resize(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return scale_sides(image, factor, factor)


def aspect(image: Pixels, rng: Generator, factor: float) -> Pixels:
    """The width alone is scaled."""
    return scale_sides(image, factor, 1)


def perspective_corners(width: int, height: int, rng: Generator, scale: float) -> tuple[list, list]:
    """The corners, and where they go: inwards by up to `scale` of half a side, as in RandomPerspective."""
    corners = np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]])
    reach = [int(scale * (width // 2)) + 1, int(scale * (height // 2)) + 1]
    moved = corners + np.where(corners == 0, 1, -1) * rng.integers(reach, size=(4, 2))
    return corners.tolist(), moved.tolist()


def perspective(image: Pixels, rng: Generator, scale: float) -> Pixels:
    """Bilinear, black fill."""
    height, width = image.shape[:2]
    corners, moved = perspective_corners(width, height, rng, scale)
    # torchvision puts pixel centres at half-integers, OpenCV at integers.
    matrix = cv2.getPerspectiveTransform(*(np.array(points, np.float32) - 0.5 for points in (corners, moved)))
    return cv2.warpPerspective(image, matrix, (width, height))
