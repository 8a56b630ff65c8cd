"""The one image reader and writer, shared by the API, the command and the workflow."""

import importlib
from typing import TYPE_CHECKING, Any

from latentseal.images.folders import FolderContents, find_images, survey_folder
from latentseal.images.pixels import read_pixels
from latentseal.images.sources import ImageSource

if TYPE_CHECKING:
    from latentseal.images.photo import Photo
    from latentseal.images.reader import read_photo

__all__ = [
    "FolderContents",
    "ImageSource",
    "Photo",
    "find_images",
    "read_photo",
    "read_pixels",
    "survey_folder",
]


def __getattr__(name: str) -> Any:
    # `Photo` and `read_photo` load on first use, so that reading pixels does not import the metadata code.
    if name in __all__:
        return getattr(importlib.import_module("latentseal.images.reader"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
