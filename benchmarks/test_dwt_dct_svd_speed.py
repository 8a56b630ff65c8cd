"""Our DWT-DCT-SVD extraction beside the invisible-watermark package's, on a 640x480 photo."""

import timeit

import cv2
import numpy as np
from imwatermark.dwtDctSvd import EmbedDwtDctSvd
from skimage import data

from baselines.dwt_dct_svd import DwtDctSvdChannel


def test_extraction_against_the_package(benchmark):
    bits = np.random.default_rng(0).choice(np.float32([-1, 1]), (1, 256))
    (photo,) = DwtDctSvdChannel().embed([cv2.resize(data.coffee(), (640, 480))], bits, 42)
    photo = np.clip(np.rint(photo), 0, 255).astype(np.uint8)
    package = EmbedDwtDctSvd(wmLen=256)
    theirs = min(timeit.repeat(lambda: package.decode(photo), number=1, repeat=3))
    soft = benchmark(DwtDctSvdChannel().extract, [photo])
    np.testing.assert_array_equal(np.sign(soft), bits)
    benchmark.extra_info["times_faster_than_package"] = theirs / benchmark.stats["min"]
