"""A file that lacks only its last marker is read. One that lacks a part of its picture is not."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from skimage import data

from latentseal import LatentSealError, LatentSealWarning
from latentseal.images import read_photo, read_pixels

PICTURE = Image.fromarray(data.chelsea()[100:164, 150:230])
KINDS = [{}, {"progressive": True}, {"optimize": True, "subsampling": 0}, {"restart_marker_rows": 1}]


def encoded(file_format="JPEG", **options):
    PICTURE.save(file := io.BytesIO(), file_format, **options)
    return file.getvalue()


@pytest.mark.parametrize("options", KINDS, ids=str)
@pytest.mark.parametrize("ending", [b"", b"\xff", bytes(50)], ids=["none", "half", "zeros"])
def test_a_jpeg_without_its_end_marker_is_read_with_a_warning(tmp_path, options, ending):
    whole = encoded(comment=b"Ann", **options)
    (path := tmp_path / "a.jpg").write_bytes(whole[:-2] + ending)
    for source in (path, Image.open(path)):
        with pytest.warns(LatentSealWarning, match=r"a\.jpg: .*end marker"):
            photo = read_photo(source)
        np.testing.assert_array_equal(photo.pixels, Image.open(io.BytesIO(whole)))
        assert photo.info["comment"] == b"Ann"


@pytest.mark.parametrize("options", KINDS, ids=str)
def test_a_jpeg_that_is_cut_anywhere_else_is_refused(options):
    whole = encoded(**options)
    markers = [found.start() for found in re.finditer(rb"\xff[\xc4\xda\xd0-\xd7]", whole)]
    cuts = {*range(100, len(whole) - 8, 97), *(place + more for place in markers for more in range(4))}
    for cut in [*(whole[:place] for place in cuts), whole[: len(whole) // 2] + bytes(100_000)]:
        with pytest.raises(LatentSealError, match="damaged"):
            read_pixels(cut)


@pytest.mark.filterwarnings("error")
def test_data_after_the_end_marker_gets_no_such_warning():
    np.testing.assert_array_equal(read_pixels(encoded() + b"more"), read_pixels(encoded()))


@pytest.mark.parametrize(("file_format", "trailer"), [("PNG", 12), ("GIF", 1)])
def test_other_formats_are_read_without_their_trailers(file_format, trailer):
    whole = encoded(file_format)
    np.testing.assert_array_equal(read_photo(whole[:-trailer]).pixels, read_pixels(whole))
