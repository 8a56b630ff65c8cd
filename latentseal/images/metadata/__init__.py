"""What a file says besides its pixels, held as the bytes that it came in."""

from latentseal.images.metadata.pillow import portable_info, upright_turn
from latentseal.images.metadata.record import Metadata

__all__ = ["Metadata", "portable_info", "upright_turn"]
