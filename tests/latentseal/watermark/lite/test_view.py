import cv2
import numpy as np
import pytest

from latentseal.watermark.lite import view


@pytest.mark.parametrize("size", [(640, 480), (1101, 900), (2301, 1700), (4500, 300)])
def test_the_quick_luma_shows_the_reader_the_same_photo(photos, size):
    photo = cv2.resize(photos[1], size, interpolation=cv2.INTER_CUBIC)
    exact, quick = (
        view.read_symbols(view.to_frame(reduce(photo)), view.whole_frame((6, 6)))[0]
        for reduce in (view.to_luma, view.quick_luma)
    )
    assert np.linalg.norm(quick - exact) < 0.05 * np.linalg.norm(exact)
