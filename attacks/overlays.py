"""Changes of content that need no model: banners, screenshots, splices and erasures."""

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from attacks.geometric import random_window, scale_sides
from attacks.valuemetric import Pixels

_WORDS = ("breaking", "news", "exclusive", "share", "today", "you", "will", "not", "believe", "this", "photo")


def _write_line(canvas: Image.Image, rng: Generator, top: float, size: float, colour: str) -> None:
    font = ImageFont.load_default(max(6.0, size))
    ImageDraw.Draw(canvas).text((size / 2, top), " ".join(rng.choice(_WORDS, 8)).upper(), colour, font)


def banner(image: Pixels, rng: Generator, percent: float) -> Pixels:
    """An opaque strip of text over `percent` of the height, at the top or the bottom."""
    canvas = Image.fromarray(image).copy()
    height = round(canvas.height * percent / 100)
    top = int(rng.choice([0, canvas.height - height]))
    canvas.paste(tuple(rng.integers(140, size=3).tolist()), (0, top, canvas.width, top + height))
    _write_line(canvas, rng, top + height / 5, height / 2, "white")
    return np.asarray(canvas)


def screenshot(image: Pixels, rng: Generator) -> Pixels:
    """Rescaled by 0.7-1.2 on a light or dark page, with margins of 5-25% a side and a line of text above."""
    zoom = rng.uniform(0.7, 1.2)
    photo = Image.fromarray(scale_sides(image, zoom, zoom))
    left, top, right, bottom = (rng.uniform(0.05, 0.25, 4) * (photo.size * 2)).astype(int).tolist()
    paper, ink = (("#ffffff", "#202020"), ("#1e2128", "#e0e0e0"))[rng.integers(2)]
    page = Image.new("RGB", (left + photo.width + right, top + photo.height + bottom), paper)
    _write_line(page, rng, top / 5, min(top / 2, page.width / 30), ink)
    page.paste(photo, (left, top))
    return np.asarray(page)


def splice(image: Pixels, rng: Generator, percent: float) -> Pixels:
    """A box with `percent` of each side is replaced by a mirrored box from elsewhere in the photo."""
    edited = image.copy()
    edited[random_window(image, rng, percent)] = image[random_window(image, rng, percent)][:, ::-1]
    return edited


def erase(image: Pixels, rng: Generator, percent: float) -> Pixels:
    """A box with `percent` of each side is filled in smoothly from its surroundings (Telea's method)."""
    window = random_window(image, rng, percent)
    hole = np.zeros(image.shape[:2], np.uint8)
    hole[window] = 255
    # The fill has no detail, so a quarter of the resolution loses nothing and is far quicker.
    small, small_hole = scale_sides(image, 0.25, 0.25), scale_sides(hole, 0.25, 0.25)
    filled = cv2.resize(cv2.inpaint(small, small_hole, 3, cv2.INPAINT_TELEA), hole.shape[::-1])
    edited = image.copy()
    edited[window] = filled[window]
    return edited
