"""Read any still image as upright 8-bit RGB, or refuse it in one line that names the file."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile, UnidentifiedImageError

from latentseal.errors import LatentSealError
from latentseal.images.colour import to_alpha, to_rgb
from latentseal.images.metadata import portable_info, upright_turn
from latentseal.images.photo import Photo
from latentseal.protocols import Pixels

ImageSource = str | os.PathLike[str] | Image.Image

MAX_PIXELS = 200_000_000
# Pillow's other formats are not photos, and EPS would be handed to Ghostscript.
_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF", "PPM", "AVIF", "JPEG2000")
_PILLOW_SETTINGS_LOCK = threading.Lock()


def source_name(source: ImageSource) -> str:
    """What to call `source` in a message."""
    if isinstance(source, Image.Image):
        return str(getattr(source, "filename", "") or "The image")
    return os.fspath(source)


@contextmanager
def _strict_pillow() -> Iterator[None]:
    """Pillow's limits are global, and other libraries loosen them; hold ours for one read."""
    with _PILLOW_SETTINGS_LOCK, warnings.catch_warnings(action="ignore"):
        before = Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES
        # Pillow refuses at twice its limit.
        Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES = MAX_PIXELS // 2, False
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES = before


def _decode(image: Image.Image) -> Photo:
    if image.width * image.height > MAX_PIXELS:
        raise Image.DecompressionBombError
    if 0 in image.size:
        raise LatentSealError("has no pixels")
    # A camera's JPEG may hold a preview or a gain map as further frames; it is still one photo.
    if getattr(image, "is_animated", False) and image.format != "MPO":
        raise LatentSealError("is animated or has several pages; export the one frame that you want")
    tiles = getattr(image, "tile", None)
    raw_mode = str(tiles[0][3]) if tiles else ""
    image.load()
    colours, alpha = to_rgb(image), to_alpha(image, raw_mode)
    if (turn := upright_turn(image)) is not None:
        colours, alpha = colours.transpose(turn), alpha and alpha.transpose(turn)
    return Photo(np.array(colours), None if alpha is None else np.array(alpha), portable_info(image))


def _read_file(path: Path) -> Photo:
    if path.is_dir():
        raise LatentSealError("is a folder, not an image")
    with path.open("rb") as file:
        start = file.peek(12)[:12]
        if not start:
            raise LatentSealError("is empty")
        if start[4:] in (b"ftypheic", b"ftypheix"):
            raise LatentSealError("is HEIC, which cannot be read; export it as JPEG or PNG")
        return _decode(Image.open(file, formats=_FORMATS))


def _reason(error: Exception) -> str:
    if isinstance(error, LatentSealError):
        return str(error)
    if isinstance(error, Image.DecompressionBombError):
        return f"has more than {MAX_PIXELS // 10**6} megapixels; scale it down"
    if isinstance(error, UnidentifiedImageError):
        return "is not an image, or is damaged (JPEG, PNG, WebP, TIFF, BMP, GIF and AVIF can be read)"
    if isinstance(error, MemoryError):
        return "does not fit in memory"
    if isinstance(error, OSError) and error.filename:
        return str(error.strerror)
    return f"is truncated or damaged ({' '.join(str(error).split()) or type(error).__name__})"


def read_photo(source: ImageSource) -> Photo:
    """The photo in a file or a PIL image, with its alpha and metadata."""
    if not isinstance(source, str | os.PathLike | Image.Image):
        hint = "; wrap an array in PIL.Image.fromarray" if isinstance(source, np.ndarray) else ""
        raise LatentSealError(f"An image must be a path or a PIL image, not {type(source).__name__}{hint}.")
    try:
        with _strict_pillow():
            return _decode(source) if isinstance(source, Image.Image) else _read_file(Path(source))
    except Exception as error:  # Pillow's decoders raise a dozen types on damaged files
        raise LatentSealError(f"{source_name(source)}: {_reason(error)}.") from error


def read_pixels(source: ImageSource) -> Pixels:
    """The upright RGB pixels of a file or a PIL image."""
    return read_photo(source).pixels
