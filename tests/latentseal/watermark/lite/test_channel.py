import cv2
import numpy as np
import pytest
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import attacks
from latentseal.errors import LatentSealError


def attacked(name, image):
    return attacks.distortion(name)(image, np.random.default_rng(3))


def page(height, width):
    image = np.full((height, width, 3), 255, np.uint8)
    for row in range(20, height, 22):
        cv2.putText(image, f"Line {row} of a closely printed page. " * 6, (10, row), 0, 0.55, (0, 0, 0))
    return image


@pytest.mark.parametrize("psnr", [38.0, 42.0, 48.0])
def test_the_mark_has_the_asked_psnr(photos, mark, cosine, psnr):
    image = mark(photos[1], psnr=psnr)
    assert image.dtype == np.uint8
    assert peak_signal_noise_ratio(photos[1], image) == pytest.approx(psnr, abs=0.05)
    assert cosine(image) > 0.99


def test_the_mark_is_faint(photos, marked):
    pairs = zip(photos, marked, strict=True)
    assert np.mean([structural_similarity(a, b, channel_axis=2, data_range=255) for a, b in pairs]) > 0.98


def test_a_batch_gives_what_its_images_give_alone(channel, photos, marked, payload):
    batch = channel.embed(photos, np.stack([payload] * 3), 42.0)
    assert all(np.array_equal(a, b) for a, b in zip(batch, marked, strict=True))
    np.testing.assert_array_equal(channel.extract(batch)[2], channel.extract(batch[2:])[0])


def test_bits_come_back(channel, photos, mark, payload):
    for bits in (np.sign(payload), np.ones(256)):
        np.testing.assert_array_equal(np.sign(channel.extract([mark(photos[0], bits)])[0]), bits)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_flat_images_come_back(mark, cosine, level):
    assert cosine(mark(np.full((255, 257, 3), level, np.uint8))) > 0.99


@pytest.mark.parametrize("shape", [(480, 640), (1500, 1100)])
def test_a_page_of_text_comes_back(mark, cosine, shape):
    image = mark(page(*shape))
    assert cosine(image) > 0.99
    assert cosine(attacked("jpeg_85", image)) > 0.9


@pytest.mark.parametrize("size", [(128, 128), (255, 257), (3000, 130), (131, 900), (2400, 1800)])
def test_any_size_comes_back(photos, mark, cosine, size):
    assert cosine(mark(cv2.resize(photos[1], size, interpolation=cv2.INTER_AREA))) > 0.98


def test_grey_stays_grey(mark):
    image = mark(np.dstack([data.camera()] * 3))
    assert (image == image[..., :1]).all()


def test_a_new_mark_replaces_the_old(photos, mark, cosine, payload):
    for photo in photos:
        assert cosine(mark(mark(photo, np.roll(payload, 1)))) > 0.96


def test_a_bright_photo_survives_brightening(photos, mark, cosine):
    snow = np.full_like(photos[1], 215)
    snow[100:300, 150:400] = photos[1][100:300, 150:400] * 0.6
    assert cosine(attacked("brightness_1.5", mark(snow))) > 0.9


@pytest.mark.parametrize("shape", [(1, 1), (32, 32), (20, 4000), (500, 127)])
def test_a_small_image_is_refused_with_the_smallest_size(mark, shape):
    with pytest.raises(LatentSealError, match="128x128"):
        mark(np.zeros((*shape, 3), np.uint8))


@pytest.mark.parametrize("sent", [np.ones(255), np.zeros(256), np.full(256, np.nan)])
def test_a_bad_payload_is_refused(photos, mark, sent):
    with pytest.raises(LatentSealError, match="ayload"):
        mark(photos[0], sent)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1), (20, 4000), (32, 32), (33, 5000), (3000, 40), (300, 400)])
def test_extraction_takes_any_image(channel, shape):
    rng = np.random.default_rng(0)
    noise = rng.integers(256, size=(*shape, 3), dtype=np.uint8)
    dot, stripes, box = np.zeros((3, *shape, 3), np.uint8)
    dot[shape[0] // 2, shape[1] // 2] = stripes[:, ::7] = box[5:-9, 8:-5] = 255
    received = channel.extract([noise, dot, stripes, box, np.zeros_like(noise)])
    assert received.shape == (5, 256)
    assert np.isfinite(received).all()
    assert not received[-1].any()


def test_an_unmarked_photo_gives_no_payload(photos, cosine):
    assert max(abs(cosine(photo)) for photo in photos) < 0.25
