import cv2
import numpy as np
import pytest

from latentseal.watermark.lite import view
from latentseal.watermark.lite.suppress import split, weigh


def symbols_of(luma):
    canvas = view.to_canvas(view.to_frame(luma), view.whole_frame((6, 6)))
    return view.symbols_in(weigh(split(canvas)))


@pytest.mark.parametrize("size", [(640, 480), (1101, 900), (2301, 1700), (4500, 300)])
def test_the_quick_luma_shows_the_reader_the_same_photo(photos, size):
    photo = cv2.resize(photos[1], size, interpolation=cv2.INTER_CUBIC)
    exact, quick = symbols_of(view.to_luma(photo)), symbols_of(view.quick_luma(photo))
    assert np.linalg.norm(quick - exact) < 0.05 * np.linalg.norm(exact)
