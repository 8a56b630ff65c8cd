"""What a file says besides its pixels, held as the bytes that it came in."""

from latentseal.images.metadata.record import Metadata

__all__ = ["Metadata"]
