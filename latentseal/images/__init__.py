"""The one image reader and writer, shared by the API, the command and the workflow."""

from latentseal.images.folders import FolderContents, find_images, survey_folder
from latentseal.images.photo import Photo
from latentseal.images.pixels import read_pixels
from latentseal.images.reader import read_photo
from latentseal.images.sources import ImageSource

__all__ = [
    "FolderContents",
    "ImageSource",
    "Photo",
    "find_images",
    "read_photo",
    "read_pixels",
    "survey_folder",
]
