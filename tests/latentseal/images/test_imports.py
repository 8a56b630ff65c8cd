"""A benchmark job reruns when a module that it imported changes, so reading pixels must import little."""

import subprocess
import sys

import numpy as np
from PIL import ExifTags, Image

from latentseal import images
from latentseal.images.photo import Photo
from latentseal.images.reader import read_photo

FOR_PIXELS = {"colour", "folders", "formats", "heic", "pillow_settings", "pixels", "sources", "tiff_tags"}
PROGRAM = """
import sys
from PIL import Image
from latentseal.images import find_images, read_pixels

for path in find_images(sys.argv[1]):
    for source in (path, path.read_bytes(), Image.open(path), read_pixels(path)):
        print(read_pixels(source).shape)
print(*(name.split(".")[2] for name in sys.modules if name.startswith("latentseal.images.")))
"""


def test_reading_pixels_imports_no_metadata_and_no_writer(tmp_path):
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (24, 40, 3), dtype=np.uint8))
    (exif := Image.Exif())[ExifTags.Base.Orientation] = 6
    turned, plain = ("jpg", "png", "webp", "avif"), ("tif", "bmp", "gif", "jp2", "ppm")
    for suffix in turned:
        noise.save(tmp_path / f"a.{suffix}", exif=exif.tobytes())
    for suffix in plain:
        noise.save(tmp_path / f"b.{suffix}")

    *shapes, loaded = subprocess.check_output(
        [sys.executable, "-c", PROGRAM, tmp_path], text=True
    ).splitlines()

    assert shapes == ["(40, 24, 3)"] * 4 * len(turned) + ["(24, 40, 3)"] * 4 * len(plain)
    assert set(loaded.split()) == FOR_PIXELS


def test_the_names_that_load_late_are_still_offered():
    assert (images.Photo, images.read_photo) == (Photo, read_photo)
    assert set(images.__all__) <= set(dir(images))
    assert not hasattr(images, "no_such_name")
