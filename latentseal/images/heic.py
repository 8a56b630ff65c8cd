"""HEIC, through the optional pillow-heif. Pillow's own list of formats is left as it is."""

import io
from types import ModuleType
from typing import Any

from PIL import Image

from latentseal.errors import LatentSealError

_TILE_SIDE, _LARGEST_UNTILED = 512, 4_000_000


def library() -> ModuleType:
    try:
        import pillow_heif
    except ImportError as error:
        raise LatentSealError("HEIC needs the extra 'heic': pip install '.[heic]'") from error
    return pillow_heif


def open_heic(data: bytes) -> Image.Image:
    """The primary picture, already upright."""
    return library().HeifImageFile(io.BytesIO(data))


def save_heic(image: Image.Image, stream: io.BytesIO, options: dict[str, Any]) -> None:
    file = library().from_bytes(image.mode, image.size, image.tobytes())
    if profile := options.get("icc_profile"):
        file.info["icc_profile"] = profile
    # Phones write tiles too: they bound the encoder's memory, and hardware decoders need them.
    tile_side = _TILE_SIDE if image.width * image.height > _LARGEST_UNTILED else 0
    file.save(stream, tile_size=tile_side, **options)
