"""The one image reader and writer, shared by the API, the command and the workflow."""

from latentseal.images.folders import find_images
from latentseal.images.photo import Photo
from latentseal.images.reader import ImageSource, read_photo, read_pixels

__all__ = ["ImageSource", "Photo", "find_images", "read_photo", "read_pixels"]
