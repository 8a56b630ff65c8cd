import numpy as np
import pytest
from imwatermark.dwtDctSvd import EmbedDwtDctSvd
from skimage import data

from attacks import distortion
from baselines.dwt_dct_svd import STEPS, DwtDctSvdChannel
from latentseal.errors import LatentSealError
from latentseal.watermark.strength import match_psnr, measure_psnr

BITS = np.random.default_rng(0).choice(np.float32([-1, 1]), (1, 256))
PHOTO = data.chelsea()


def package(plane, step):
    scales = [step if plane == name else 0 for name in "yuv"]
    return EmbedDwtDctSvd(list((BITS[0] > 0).astype(int)), wmLen=256, scales=scales)


@pytest.mark.parametrize("plane", ["y", "u"])
def test_we_read_the_packages_mark_without_being_told_its_step(plane):
    marked = package(plane, float(STEPS[17])).encode(PHOTO[..., ::-1].copy())[..., ::-1]
    np.testing.assert_array_equal(np.sign(DwtDctSvdChannel(plane=plane).extract([marked])), BITS)


@pytest.mark.parametrize("plane", ["y", "u"])
def test_the_package_reads_our_mark(plane):
    channel = DwtDctSvdChannel(plane=plane)
    (marked,) = channel.embed([PHOTO], BITS, 42)
    step = STEPS[np.argmax(channel.soft_bits_by_step(marked) @ BITS[0])]
    np.testing.assert_array_equal(package(plane, float(step)).decode(marked[..., ::-1].copy()), BITS[0] > 0)


@pytest.mark.parametrize("psnr", [38, 42, 48])
@pytest.mark.parametrize(
    "cover",
    [
        PHOTO,
        data.astronaut()[:255, :257],
        *(np.full((240, 320, 3), level, np.uint8) for level in (0, 128, 255)),
    ],
)
def test_the_mark_meets_the_psnr_and_needs_no_rescaling(cover, psnr):
    channel = DwtDctSvdChannel()
    (marked,) = channel.embed([cover], BITS, psnr)
    assert measure_psnr(cover, marked) == pytest.approx(psnr, abs=0.1)
    np.testing.assert_array_equal(np.sign(channel.extract([match_psnr(cover, marked, psnr)])), BITS)


@pytest.mark.parametrize("payload", [BITS, np.ones_like(BITS), np.where(np.arange(256) < 40, BITS, -1)])
def test_even_a_lopsided_payload_survives_jpeg_as_soft_values(payload):
    channel = DwtDctSvdChannel()
    attacked = distortion("jpeg_60")(channel.embed([PHOTO], payload, 42)[0], np.random.default_rng(0))
    soft = channel.extract([attacked])
    np.testing.assert_array_equal(np.sign(soft), payload)
    assert len(np.unique(soft)) > 200


def test_any_image_can_be_read():
    images = [np.zeros((*size, 3), np.uint8) for size in [(1, 1), (7, 500), (8, 8), (20, 4000)]]
    soft = DwtDctSvdChannel().extract([*images, PHOTO[::-1, ::2]])
    assert soft.shape == (5, 256)
    assert np.isfinite(soft).all()


def test_a_small_image_is_refused_with_the_smallest_size():
    with pytest.raises(LatentSealError, match="128x128"):
        DwtDctSvdChannel().embed([PHOTO[:127, :128]], BITS, 42)
