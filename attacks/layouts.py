"""The photo becomes a part of a larger picture, so a reader must first find it."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from attacks.geometric import random_box, random_window, resize, smooth_field
from attacks.scenes import other_scene
from attacks.valuemetric import Pixels, blur_sigma, jpeg, to_pixels

_STORY_WIDTH = 1080
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def _lay_on(canvas: Pixels, photo: Pixels, rng: Generator) -> Pixels:
    canvas[random_box(canvas, rng, *photo.shape[:2])] = photo
    return canvas


def paste(image: Pixels, rng: Generator) -> Pixels:
    """Scaled by 0.7-1, at a random place on another photo, of whose sides it takes 55-85% each."""
    photo = resize(image, rng, rng.uniform(0.7, 1))
    height, width = (math.ceil(side / rng.uniform(0.55, 0.85)) for side in photo.shape[:2])
    return _lay_on(other_scene(image, rng, width, height), photo, rng)


def collage(image: Pixels, rng: Generator, percent: float) -> Pixels:
    """A box with `percent` of the area stays in its place, and another photo fills the rest."""
    height, width = image.shape[:2]
    kept = random_window(image, rng, 100 * math.sqrt(percent / 100))
    canvas = other_scene(image, rng, width, height)
    canvas[kept] = image[kept]
    return canvas


def story(image: Pixels, rng: Generator) -> Pixels:
    """At a random place on a 9:16 page, which an enlarged, blurred and dimmed copy of the photo fills."""
    height, width = image.shape[:2]
    snug_width = max(width, height * 9 / 16)
    page_width = math.ceil(min(snug_width * rng.uniform(0.85, 1.15), _STORY_WIDTH))
    page_height = math.ceil(page_width * 16 / 9)
    photo = resize(image, rng, rng.uniform(0.75, 1) * page_width / snug_width)
    # The backdrop has no detail, so it is blurred while small.
    window = image[random_box(image, rng, width * 16 / 9, height * 9 / 16)]
    backdrop = blur_sigma(cv2.resize(window, (72, 128), interpolation=cv2.INTER_AREA), rng, rng.uniform(1, 4))
    backdrop = cv2.convertScaleAbs(backdrop, alpha=rng.uniform(0.6, 1))
    return _lay_on(cv2.resize(backdrop, (page_width, page_height)), photo, rng)


def _hold_up(image: Pixels, rng: Generator) -> Pixels:
    """The whole photo, turned and tilted, in front of another scene."""
    sides = np.array(image.shape[1::-1])
    turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(-10, 10), rng.uniform(0.75, 1))[:, :2]
    seen = (_UNIT_SQUARE + rng.uniform(-0.06, 0.06, (4, 2))) * sides @ turn
    seen -= seen.min(axis=0)
    frame = np.ceil(seen.max(axis=0) / rng.uniform(0.7, 0.95, 2)).astype(int)
    seen += rng.uniform(0, frame - seen.max(axis=0))
    matrix = cv2.getPerspectiveTransform(
        *((corners - 0.5).astype(np.float32) for corners in (_UNIT_SQUARE * sides, seen))
    )
    scene = other_scene(image, rng, *frame.tolist())
    return cv2.warpPerspective(image, matrix, frame.tolist(), scene, borderMode=cv2.BORDER_TRANSPARENT)


def camera(image: Pixels, rng: Generator) -> Pixels:
    """A simulated shot of a print: a warp onto another scene, blur, uneven and tinted light, grain, JPEG."""
    shot = cv2.GaussianBlur(_hold_up(image, rng), (0, 0), rng.uniform(0.5, 1.2))
    height, width = shot.shape[:2]
    light = rng.uniform(0.8, 1.05) + rng.uniform(0.04, 0.12) * smooth_field(rng, 3, width, height)
    tints = rng.uniform(0.94, 1.06, 3).tolist()
    grain = rng.uniform(2, 5) * rng.standard_normal((height, width), np.float32)
    planes = [
        to_pixels(plane * light * tint + grain) for plane, tint in zip(cv2.split(shot), tints, strict=True)
    ]
    return jpeg(cv2.merge(planes), rng, int(rng.integers(70, 91)))
