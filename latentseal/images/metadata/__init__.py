"""What a file says besides its pixels, held as the bytes that it came in."""

from latentseal.images.metadata.pillow import portable_info
from latentseal.images.metadata.record import Metadata
from latentseal.images.tiff_tags import upright_turn

__all__ = ["Metadata", "portable_info", "upright_turn"]
