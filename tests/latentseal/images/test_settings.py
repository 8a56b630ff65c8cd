"""A copy keeps its input's compression."""

import io

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin
from skimage import data

from latentseal.images import read_photo, read_pixels
from latentseal.images.saving import readable_file

PICTURE = Image.fromarray(data.chelsea()[40:232, 100:356])


def encoded(file_format, **options):
    stream = io.BytesIO()
    if file_format == "HEIF":
        pytest.importorskip("pillow_heif").from_pillow(PICTURE).save(stream, **options)
    else:
        PICTURE.save(stream, file_format, **options)
    return stream.getvalue()


def resaved(source, file_format, quality=None):
    """The file for slightly changed pixels, and those pixels."""
    photo = read_photo(source)
    marked = photo.pixels.copy()
    marked[::16, ::16] ^= 1
    return readable_file(photo, marked, file_format, quality, lambda _: True), marked


@pytest.mark.parametrize(
    ("file_format", "options", "target"),
    [
        ("WEBP", {"lossless": True}, "WEBP"),
        ("PNG", {}, "WEBP"),
        ("JPEG2000", {}, "JPEG2000"),
        ("HEIF", {"quality": -1, "chroma": 444, "matrix_coefficients": 0}, "HEIF"),
    ],
)
def test_lossless_stays_lossless(file_format, options, target):
    written, marked = resaved(encoded(file_format, **options), target)
    np.testing.assert_array_equal(read_pixels(written.data), marked)


@pytest.mark.parametrize(
    ("file_format", "options"),
    [
        ("JPEG", {"quality": 60}),
        ("WEBP", {"quality": 60}),
        ("AVIF", {"quality": 50, "speed": 8}),
        ("HEIF", {"quality": 45}),
        ("JPEG2000", {"irreversible": True, "quality_layers": [12]}),
        ("JPEG2000", {"quality_layers": [12]}),
        ("TIFF", {"compression": "jpeg", "quality": 70}),
        ("TIFF", {"compression": "packbits"}),
        ("TIFF", {"compression": "tiff_adobe_deflate"}),
        ("TIFF", {"compression": "tiff_lzw", "tiffinfo": {317: 2}}),
    ],
    ids=str,
)
def test_a_file_keeps_about_its_size(file_format, options):
    written, marked = resaved(source := encoded(file_format, **options), file_format)
    assert len(written.data) == pytest.approx(len(source), rel=0.2)
    assert np.abs(read_pixels(written.data) - marked.astype(int)).mean() < 3
    if file_format == "TIFF":
        before, after = (Image.open(io.BytesIO(file)).tag_v2 for file in (source, written.data))
        assert (after[259], after.get(317)) == (before[259], before.get(317))


@pytest.mark.parametrize("subsampling", [0, 1, 2])
def test_a_jpeg_keeps_its_tables_and_scans(subsampling):
    source = encoded("JPEG", qtables="web_high", subsampling=subsampling, progressive=subsampling == 1)
    before, after = (Image.open(io.BytesIO(file)) for file in (source, resaved(source, "JPEG")[0].data))
    assert (after.quantization, JpegImagePlugin.get_sampling(after)) == (before.quantization, subsampling)
    assert ("progressive" in after.info) == (subsampling == 1)


@pytest.mark.parametrize(
    ("file_format", "options"), [("JPEG", {"subsampling": 0}), ("WEBP", {"exact": True})]
)
def test_a_given_quality_decides_alone(file_format, options):
    written, marked = resaved(encoded(file_format, quality=50, lossless=True), file_format, 95)
    Image.fromarray(marked).save(expected := io.BytesIO(), file_format, quality=95, **options)
    assert written.data == expected.getvalue()
