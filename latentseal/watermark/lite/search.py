"""Find the mark in an image."""

from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.pilots import align
from latentseal.watermark.lite.tile import tile_counts
from latentseal.watermark.lite.view import read_symbols, to_frame, whole_frame


def find_symbols(image: Pixels) -> NDArray:
    """The symbols of the image's mark."""
    return align(read_symbols(to_frame(image), whole_frame(tile_counts(*image.shape[:2])))[0])[0]
