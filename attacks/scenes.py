"""Backgrounds, cut from the CC0 and public-domain photos that are installed with scikit-image."""

from functools import cache
from importlib.resources import files

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from attacks.valuemetric import Pixels

SCENES = ("astronaut.png", "brick.png", "chelsea.png", "coffee.png", "grass.png", "gravel.png", "rocket.jpg")
# Copies of one photo correlate above 0.95, and different photos seldom reach 0.7.
_SAME_PHOTO = 0.85


def _outline(image: Pixels) -> NDArray[np.float64]:
    """A unit vector of the coarse shading, which no mark, compression or resizing changes much."""
    values = np.asarray(Image.fromarray(image).convert("L").resize((16, 16), Image.Resampling.BOX), float)
    values -= values.mean()
    return values.ravel() / (np.linalg.norm(values) or 1)


@cache
def _load(name: str) -> tuple[Pixels, NDArray[np.float64]]:
    """The photo, and the outlines of the whole and of its central square."""
    with (files("skimage") / "data" / name).open("rb") as file:
        photo = np.asarray(Image.open(file).convert("RGB"))
    side = min(photo.shape[:2])
    top, left = ((length - side) // 2 for length in photo.shape[:2])
    return photo, np.stack([_outline(photo), _outline(photo[top : top + side, left : left + side])])


def other_photo(image: Pixels, rng: Generator) -> Pixels:
    """A random scene. These photos also serve as covers, so one that `image` shows is passed over."""
    outline = _outline(image)
    shuffled = (_load(SCENES[index]) for index in rng.permutation(len(SCENES)))
    return next(photo for photo, outlines in shuffled if (outlines @ outline).max() < _SAME_PHOTO)


def other_scene(image: Pixels, rng: Generator, width: int, height: int) -> Pixels:
    """A random cut of another photo. It goes on by reflection, since enlarging alone would leave it soft."""
    photo = other_photo(image, rng)
    sides = np.array(photo.shape[1::-1])
    step = rng.uniform(0.8, 1.4) * sides.max() / max(width, height)
    matrix = cv2.getRotationMatrix2D((0, 0), rng.uniform(-15, 15), step)
    matrix[:, 0] *= rng.choice([-1, 1])
    matrix[:, 2] = rng.uniform(0.2, 0.8, 2) * sides - matrix[:, :2] @ (width / 2, height / 2)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(photo, matrix, (width, height), flags=flags, borderMode=cv2.BORDER_REFLECT_101)
