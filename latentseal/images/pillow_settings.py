"""Pillow's limits and Python's warning filters are global, so threads take turns with them."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image, ImageFile

from latentseal.errors import LatentSealWarning

MAX_PIXELS = 200_000_000
_LOCK = threading.RLock()


@contextmanager
def strict_pillow() -> Iterator[None]:
    """Other libraries loosen Pillow's limits; hold ours for one read."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        before = Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES
        # Pillow refuses at twice its limit.
        Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES = MAX_PIXELS // 2, False
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES = before


@contextmanager
def roomy_buffer(size: int) -> Iterator[None]:
    """An optimised JPEG must fit in one buffer, and Pillow's guess is too small for a noisy one."""
    with _LOCK:
        before, ImageFile.MAXBLOCK = ImageFile.MAXBLOCK, max(size, ImageFile.MAXBLOCK)
        try:
            yield
        finally:
            ImageFile.MAXBLOCK = before


def warn(message: str, depth: int = 1) -> None:
    """Warn the code `depth` calls above the caller, when no read in another thread has warnings off."""
    with _LOCK:
        warnings.warn(message, LatentSealWarning, stacklevel=depth + 2)
