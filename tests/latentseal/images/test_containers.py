"""Any bytes give a result or a refusal."""

import random
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image

from latentseal import LatentSealError
from latentseal.images import read_photo
from latentseal.images.containers import read_metadata
from latentseal.images.saving import readable_file

FORMATS = ["JPEG", "PNG", "WEBP", "TIFF", "GIF", "JPEG2000", "PPM", "AVIF", "HEIF"]


def annotated():
    image, exif = Image.new("RGB", (16, 16), "teal"), Image.Exif()
    exif.update({315: "someone", 282: 300.0, 34665: {37500: b"a maker note", 40962: 9}, 34853: {1: "N"}})
    packet = b'<rdf:RDF><rdf:Description tiff:Orientation="1"/></rdf:RDF>'
    image.info = {
        "exif": exif.tobytes(),
        "xmp": packet,
        "comment": b"hi",
        "photoshop": {1028: b"\x1c\2P\0\1a"},
    }
    return image


def saved(photo, file_format):
    return readable_file(photo, photo.pixels, file_format, 90, lambda _: True).data


def damaged(data, rng):
    content = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        size = rng.choice([1, 1, 1, 2, 4])
        place = rng.randrange(len(content))
        content[place : place + size] = rng.choice([rng.randbytes(size), bytes(size), b"\xff" * size, b"\2"])
    return bytes(content[: rng.choice([None, None, None, rng.randrange(len(content))])])


@pytest.mark.parametrize("rounds", [60, pytest.param(3000, marks=pytest.mark.full)])
@pytest.mark.parametrize("file_format", FORMATS)
def test_a_damaged_file_is_refused_or_can_be_saved(file_format, rounds):
    if file_format == "HEIF":
        pytest.importorskip("pillow_heif")
    rng, whole = random.Random(0), saved(read_photo(annotated()), file_format)
    for _ in range(rounds):
        for data in (rng.randbytes(rng.randrange(64)), damaged(whole, rng), damaged(whole, rng)):
            assert all("\n" not in name for _, name in read_metadata(data, file_format).left_out)
        photo = None
        with suppress(LatentSealError):
            photo = read_photo(data)
        if photo is not None and photo.pixels.size < 10_000:
            np.testing.assert_array_equal(read_photo(saved(photo, "PNG")).pixels, photo.pixels)


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_damaged_exif_never_stops_a_photo(file_format):
    rng, image = random.Random(1), annotated()
    whole = image.info["exif"]
    for _ in range(80):
        (copy := image.copy()).info["exif"] = damaged(whole, rng)
        assert read_photo(saved(read_photo(copy), file_format)).pixels.shape == (16, 16, 3)
