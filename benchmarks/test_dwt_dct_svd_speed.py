"""Our DWT-DCT-SVD extraction beside the invisible-watermark package's, on a 640x480 photo."""

import timeit

import cv2
from imwatermark.dwtDctSvd import EmbedDwtDctSvd
from skimage import data

from baselines.dwt_dct_svd import DwtDctSvdChannel


def test_extraction_against_the_package(benchmark):
    photo = cv2.resize(data.coffee(), (640, 480))
    package = EmbedDwtDctSvd(wmLen=256)
    theirs = min(timeit.repeat(lambda: package.decode(photo), number=1, repeat=3))
    soft = benchmark(DwtDctSvdChannel().extract, [photo])
    assert soft.shape == (1, 256)
    benchmark.extra_info["times_faster_than_package"] = theirs / benchmark.stats["min"]
