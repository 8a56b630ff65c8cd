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


def _grey(image: Pixels) -> Pixels:
    return np.asarray(Image.fromarray(image).convert("L"))


def _stretch(image: Pixels, pivot: int, factor: float) -> Pixels:
    """Pillow's blend with a flat grey, worked out once for each of the 256 levels."""
    levels = Image.frombytes("L", (256, 1), bytes(range(256)))
    return cv2.LUT(image, np.asarray(Image.blend(Image.new("L", levels.size, pivot), levels, factor)))


def brightness(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return _stretch(image, 0, factor)


def contrast(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return _stretch(image, int(cv2.sumElems(_grey(image))[0] / (image.size // 3) + 0.5), factor)


def saturation(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return np.asarray(ImageEnhance.Color(Image.fromarray(image)).enhance(factor))


def sharpness(image: Pixels, rng: Generator, factor: float) -> Pixels:
    return np.asarray(ImageEnhance.Sharpness(Image.fromarray(image)).enhance(factor))


def hue(image: Pixels, rng: Generator, turns: float) -> Pixels:
    angle, *others = Image.fromarray(image).convert("HSV").split()
    turned = angle.point([(level + int(turns * 255)) % 256 for level in range(256)])
    return np.asarray(Image.merge("HSV", [turned, *others]).convert("RGB"))


def hue_float(image: Pixels, rng: Generator, turns: float) -> Pixels:
    """As torchvision turns a tensor's hue: `hue` also rounds the hue and the saturation to 8 bits."""
    colours = cv2.cvtColor(image / np.float32(255), cv2.COLOR_RGB2HSV)
    colours[..., 0] = (colours[..., 0] + 360 * turns) % 360
    return cv2.convertScaleAbs(cv2.cvtColor(colours, cv2.COLOR_HSV2RGB), alpha=255)


def greyscale(image: Pixels, rng: Generator) -> Pixels:
    return cv2.cvtColor(_grey(image), cv2.COLOR_GRAY2RGB)


def to_pixels(values: NDArray[np.float32]) -> Pixels:
    """Rounded and clipped to 0-255. It overwrites `values`."""
    return cv2.convertScaleAbs(np.maximum(values, 0, out=values))


def noise(image: Pixels, rng: Generator, sigma: float) -> Pixels:
    """Gaussian, with `sigma` on the 0-255 scale."""
    noisy = rng.standard_normal(image.shape, dtype=np.float32)
    noisy *= np.float32(sigma)
    noisy += image
    return to_pixels(noisy)


def _gaussian(image: Pixels, size: int, sigma: float) -> Pixels:
    # OpenCV's 8-bit path rounds the kernel to 1/256.
    return cv2.convertScaleAbs(cv2.GaussianBlur(image.astype(np.float32), (size, size), sigma))


def blur(image: Pixels, rng: Generator, size: float) -> Pixels:
    """Gaussian, by kernel size, with torchvision's σ for that size."""
    return _gaussian(image, int(size), 0.15 * size + 0.35)


def blur_sigma(image: Pixels, rng: Generator, sigma: float) -> Pixels:
    return _gaussian(image, 2 * math.ceil(3 * sigma) + 1, sigma)


def median(image: Pixels, rng: Generator, size: float) -> Pixels:
    return cv2.medianBlur(image, int(size))


def _recompress(image: Pixels, file_format: str, quality: float, **options: int) -> Pixels:
    file = io.BytesIO()
    Image.fromarray(image).save(file, file_format, quality=int(quality), **options)
    return np.asarray(Image.open(file).convert("RGB"))


def jpeg(image: Pixels, rng: Generator, quality: float) -> Pixels:
    """A real libjpeg round trip, with 4:2:0 chroma."""
    return _recompress(image, "JPEG", quality)


def webp(image: Pixels, rng: Generator, quality: float) -> Pixels:
    return _recompress(image, "WEBP", quality)


def avif(image: Pixels, rng: Generator, quality: float) -> Pixels:
    # One thread, since the encoder's output depends on their number.
    return _recompress(image, "AVIF", quality, speed=9, max_threads=1)
