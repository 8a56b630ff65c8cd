"""Distortions that change pixel values and move nothing. They match torchvision's, without torch."""

import io
import math

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageEnhance

Pixels = NDArray[np.uint8]


def identity(image: Pixels, rng: Generator) -> Pixels:
    return image


def brightness(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return np.asarray(ImageEnhance.Brightness(Image.fromarray(image)).enhance(factor))


def contrast(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return np.asarray(ImageEnhance.Contrast(Image.fromarray(image)).enhance(factor))


def saturation(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return np.asarray(ImageEnhance.Color(Image.fromarray(image)).enhance(factor))


def hue(image: Pixels, rng: Generator, turns: float) -> Pixels:
    angle, *others = Image.fromarray(image).convert("HSV").split()
    turned = angle.point([(level + int(turns * 255)) % 256 for level in range(256)])
    return np.asarray(Image.merge("HSV", [turned, *others]).convert("RGB"))


def greyscale(image: Pixels, rng: Generator) -> Pixels:
    return np.asarray(Image.fromarray(image).convert("L").convert("RGB"))


def noise(image: Pixels, rng: Generator, sigma: float) -> Pixels:
    """Gaussian, with `sigma` on the 0-255 scale."""
    noisy = image + np.float32(sigma) * rng.standard_normal(image.shape, dtype=np.float32)
    return np.clip(np.rint(noisy), 0, 255).astype(np.uint8)


def _gaussian(image: Pixels, size: int, sigma: float) -> Pixels:
    # OpenCV's 8-bit path rounds the kernel to 1/256.
    return np.rint(cv2.GaussianBlur(image.astype(np.float32), (size, size), sigma)).astype(np.uint8)


def blur(image: Pixels, rng: Generator, size: float) -> Pixels:
    """Gaussian, by kernel size, with torchvision's σ for that size."""
    return _gaussian(image, int(size), 0.15 * size + 0.35)


def blur_sigma(image: Pixels, rng: Generator, sigma: float) -> Pixels:
    return _gaussian(image, 2 * math.ceil(3 * sigma) + 1, sigma)


def median(image: Pixels, rng: Generator, size: float) -> Pixels:
    return cv2.medianBlur(image, int(size))


def _recompress(image: Pixels, file_format: str, quality: float) -> Pixels:
    file = io.BytesIO()
    Image.fromarray(image).save(file, file_format, quality=int(quality))
    return np.asarray(Image.open(file).convert("RGB"))


def jpeg(image: Pixels, rng: Generator, quality: float) -> Pixels:
    """A real libjpeg round trip, with 4:2:0 chroma."""
    return _recompress(image, "JPEG", quality)


def webp(image: Pixels, rng: Generator, quality: float) -> Pixels:
    return _recompress(image, "WEBP", quality)
