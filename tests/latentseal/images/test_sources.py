import io
import sys

import numpy as np
import pytest
from PIL import Image

from latentseal import LatentSealError
from latentseal.images import read_photo, read_pixels, survey_folder

PIXELS = np.random.default_rng(0).integers(0, 256, (64, 96, 3), dtype=np.uint8)


def encoded(file_format, **options):
    Image.fromarray(PIXELS).save(stream := io.BytesIO(), file_format, **options)
    return stream.getvalue()


class Pipe:
    def __init__(self, data):
        self.file = io.BytesIO(data)

    def read(self, size):
        return self.file.read(min(size, 7))


@pytest.mark.parametrize("wrap", [bytes, bytearray, memoryview, io.BytesIO, Pipe])
def test_buffers_and_files_are_read(wrap):
    np.testing.assert_array_equal(read_pixels(wrap(encoded("TIFF"))), PIXELS)


def test_arrays_are_grey_rgb_or_rgba():
    grey = PIXELS[::-1, :, :1]
    for array in (grey, grey[..., 0]):
        np.testing.assert_array_equal(read_pixels(array), grey.repeat(3, axis=2))
    photo = read_photo(rgba := np.dstack([PIXELS, grey]))
    np.testing.assert_array_equal(np.dstack([photo.pixels, photo.alpha]), rgba)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (PIXELS / 255, "uint8"),
        (PIXELS.transpose(2, 0, 1), "channels last"),
        (PIXELS[:0], "no pixels"),
        (io.StringIO("x"), "'rb'"),
        (None, "not NoneType"),
        (b"", "empty"),
        (b"\xff\x0a\0\0", "JPEG XL"),
        (encoded("TIFF", tiffinfo={50706: b"\1\4\0\0"}), "camera raw"),
    ],
    ids=range(8),
)
def test_wrong_things_are_refused(source, reason):
    with pytest.raises(LatentSealError, match=reason):
        read_pixels(source)


def test_raw_files_are_listed_apart_and_refused(tmp_path):
    names = [["a.HEIC", "b.jpg"], ["c.CR2", "d.dng", "e.jxl"], ["notes.txt"]]
    for name in (name for group in names for name in group):
        (tmp_path / name).write_bytes(encoded("TIFF"))
    found = survey_folder(tmp_path)
    assert [
        [path.name for path in paths] for paths in (found.photos, found.unsupported, found.others)
    ] == names
    with pytest.raises(LatentSealError, match=r"c\.CR2: is a camera raw"):
        read_pixels(tmp_path / "c.CR2")


def test_a_phones_heic_is_upright_and_its_thumbnail_is_named():
    (exif := Image.Exif()).update({274: 6, 315: "José".encode()})
    file = pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(PIXELS))
    lossless = {"quality": -1, "chroma": 444, "matrix_coefficients": 0}
    file.save(stream := io.BytesIO(), exif=exif.tobytes(), thumbnails=[32], **lossless)
    photo = read_photo(stream)
    np.testing.assert_array_equal(photo.pixels, np.rot90(PIXELS, -1))
    np.testing.assert_array_equal(read_pixels(photo.to_image()), photo.pixels)
    assert [name for _, name in photo.metadata.left_out] == ["the thumbnail"]
    assert "José".encode() in photo.info["exif"]


def test_heic_without_its_extra_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(LatentSealError, match=r"pip install '\.\[heic\]'"):
        read_pixels(b"\0\0\0\x18ftypheic" + bytes(20))
