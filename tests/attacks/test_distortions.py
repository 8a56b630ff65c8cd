import numpy as np
import pytest
import scipy.ndimage
import skimage.data
import torch
import torchvision.io
import torchvision.transforms.functional as tv
from PIL import Image, ImageEnhance

from attacks import SUITES, UnknownAttackError, distortion, valuemetric
from attacks.geometric import perspective_corners

PHOTO = skimage.data.chelsea()[:151, :203].copy()
ALL = sorted({name for suite in SUITES.values() for name in suite})


def attacked(name, image=PHOTO, seed=0):
    return distortion(name)(image, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("hflip", tv.hflip),
        ("vflip", tv.vflip),
        ("rotate_5", lambda image: tv.rotate(image, 5)),
        ("rotate_-10", lambda image: tv.rotate(image, -10)),
        ("rotate_90", lambda image: tv.rotate(image, 90, expand=True)),
        ("brightness_1.5", lambda image: tv.adjust_brightness(image, 1.5)),
        ("contrast_0.5", lambda image: tv.adjust_contrast(image, 0.5)),
        ("saturation_1.5", lambda image: tv.adjust_saturation(image, 1.5)),
        ("sharpness_0.1", lambda image: tv.adjust_sharpness(image, 0.1)),
        ("sharpness_2", lambda image: tv.adjust_sharpness(image, 2)),
        ("hue_0.1", lambda image: tv.adjust_hue(image, 0.1)),
        ("hue_-0.1", lambda image: tv.adjust_hue(image, -0.1)),
        ("greyscale", lambda image: tv.rgb_to_grayscale(image, 3)),
        ("blur_5", lambda image: tv.gaussian_blur(image, 5)),
        ("blur_17", lambda image: tv.gaussian_blur(image, 17)),
        ("blur_sigma_5", lambda image: tv.gaussian_blur(image, 31, 5.0)),
        ("resize_0.7", lambda image: tv.resize(image, [106, 142])),
    ],
)
def test_matches_torchvision(name, reference):
    difference = attacked(name).astype(int) - np.asarray(reference(Image.fromarray(PHOTO)))
    assert np.abs(difference).max() <= 1
    assert np.abs(difference).mean() < 0.01


def test_perspective_matches_torchvision():
    corners, moved = perspective_corners(203, 151, np.random.default_rng(0), 0.5)
    tensor = torch.from_numpy(PHOTO).permute(2, 0, 1)
    expected = tv.perspective(tensor, corners, moved).permute(1, 2, 0).numpy()
    assert moved != corners
    assert np.abs(attacked("perspective_0.5").astype(int) - expected).mean() < 0.3


def test_jpeg_matches_torchvision():
    tensor = torch.from_numpy(PHOTO).permute(2, 0, 1).contiguous()
    expected = torchvision.io.decode_jpeg(torchvision.io.encode_jpeg(tensor, 40)).permute(1, 2, 0).numpy()
    assert np.abs(attacked("jpeg_40").astype(int) - expected).mean() < 0.1


def test_median_matches_scipy():
    assert np.array_equal(attacked("median_3"), scipy.ndimage.median_filter(PHOTO, (3, 3, 1), mode="nearest"))


def test_noise_has_its_sigma():
    noise = attacked("noise_10", np.full((200, 200, 3), 128, np.uint8)) - 128.0
    assert noise.std() == pytest.approx(10, abs=0.1)
    assert noise.mean() == pytest.approx(0, abs=0.1)


def test_crop_is_a_window_at_a_random_place():
    ramp = np.stack([*np.mgrid[:100, :200], np.zeros((100, 200))], axis=-1).astype(np.uint8)
    corners = set()
    for seed in range(10):
        window = attacked("crop_90", ramp, seed)
        top, left = window[0, 0, :2].tolist()
        assert np.array_equal(window, ramp[top : top + 90, left : left + 180])
        corners.add((top, left))
    assert len(corners) > 5


@pytest.mark.parametrize("name", ["splice_40", "erase_40", "banner_15"])
def test_an_edit_changes_only_its_share_of_the_area(name):
    assert 0.12 < (attacked(name) != PHOTO).any(axis=-1).mean() <= 0.161


@pytest.mark.parametrize("name", ALL)
def test_is_seeded_gives_pixels_and_spares_its_input(name):
    image = PHOTO.copy()
    result = attacked(name, image)
    assert (result.dtype, result.shape[2]) == (np.uint8, 3)
    assert np.array_equal(image, PHOTO)
    assert np.array_equal(result, attacked(name))
    assert np.array_equal(result, PHOTO) == (name == "identity")


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3), (5, 700)])
def test_the_hard_suite_takes_any_size(shape):
    image = np.random.default_rng(0).integers(256, size=(*shape, 3), dtype=np.uint8)
    image.flags.writeable = False
    for name in SUITES["hard"]:
        for seed in range(3):
            result = attacked(name, image, seed)
            assert (result.dtype, result.shape[2]) == (np.uint8, 3) and result.size, name


@pytest.mark.parametrize("factor", [0, 0.1, 0.5, 1, 1.5, 7.3])
def test_the_lookup_tables_give_pillows_pixels(factor):
    for family, enhancer in [("brightness", ImageEnhance.Brightness), ("contrast", ImageEnhance.Contrast)]:
        # Not by name, since a factor of 1 names no attack.
        ours = getattr(valuemetric, family)(PHOTO, np.random.default_rng(0), factor)
        assert np.array_equal(ours, enhancer(Image.fromarray(PHOTO)).enhance(factor))


def test_noise_is_rounded_and_clipped():
    draws = np.random.default_rng(0).standard_normal(PHOTO.shape, np.float32)
    assert np.array_equal(attacked("noise_80"), np.rint(PHOTO + 80 * draws).clip(0, 255))


def test_mirrored_perspective_differs_only_in_its_fill():
    white = np.full_like(PHOTO, 255)
    inside = attacked("perspective_0.3", white) == 255
    assert 0.5 < inside.mean() < 0.95
    assert (
        np.abs(attacked("perspective_mirror_0.3") - attacked("perspective_0.3").astype(int))[inside].max()
        <= 1
    )
    assert attacked("perspective_mirror_0.3", white).min() == 255


def test_elastic_moves_pixels_by_its_strength():
    ramp = np.stack([*np.mgrid[:200, :250], np.zeros((200, 250))], axis=-1).astype(np.uint8)
    moves = attacked("elastic_2", ramp) - ramp.astype(float)
    assert np.sqrt(np.square(moves).sum(axis=-1).mean()) == pytest.approx(4, rel=0.1)
    assert np.abs(np.diff(moves, axis=1)).max() <= 2


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("crop_9x16", (480, 640), (480, 270)),
        ("crop_9x16", (640, 90), (160, 90)),
        ("thumbnail_160", (480, 640), (120, 160)),
        ("thumbnail_160", (50, 100), (50, 100)),
    ],
)
def test_gives_its_size(name, before, after):
    assert attacked(name, np.zeros((*before, 3), np.uint8)).shape[:2] == after


def test_a_chain_runs_left_to_right():
    assert np.array_equal(attacked("rotate_5+jpeg_60"), attacked("jpeg_60", attacked("rotate_5")))


def test_the_paper_suite_has_24_attacks():
    assert len(set(SUITES["paper"])) == 24


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("jpg_40", "jpeg_40"),
        ("jpeg_400", "1 to 100"),
        ("blur_4", "steps of 2"),
        ("crop", "crop_N"),
        ("hflip_2", "no strength"),
    ],
)
def test_a_bad_name_is_explained(name, hint):
    with pytest.raises(UnknownAttackError, match=hint):
        distortion(name)


@pytest.mark.parametrize(
    ("names", "scale"),
    [
        ("noise_0.1 noise_0.5 noise_0 jpeg_80+noise_0.05", "scale from 0 to 255"),
        ("brightness_1 contrast_1.001 saturation_1 saturation_50 resize_1 aspect_1.0 resize_50", "a factor"),
        ("hue_0 hue_0.001 hue_float_0 hue_30", "share of a full turn"),
        ("blur_1 median_1 blur_sigma_0.1 thumbnail_1", "in pixels"),
        ("rotate_0 rotate_360 rotate_-360 rotate_0.1", "degrees"),
        ("perspective_0 perspective_mirror_0.001 perspective_30", "distortion scale"),
        ("crop_0.9 crop_1 crop_100 elastic_0 elastic_0.02 banner_0.15 erase_0.4", "percentage"),
        ("sharpness_1 sharpness_50", "a factor"),
        ("collage_0.5 collage_100", "percentage of the area"),
        ("jpeg_0.8", "quality"),
    ],
)
def test_a_strength_on_another_scale_or_without_effect_is_refused_with_the_scale(names, scale):
    for name in names.split():
        with pytest.raises(UnknownAttackError, match=scale):
            distortion(name)


@pytest.mark.parametrize(
    "name",
    ["noise_1", "brightness_0.99", "contrast_1.01", "saturation_1.01", "hue_0.004", "hue_float_-0.004",
     "blur_3", "median_3", "blur_sigma_0.3", "rotate_0.25", "rotate_359.75", "resize_0.99", "aspect_1.01",
     "perspective_0.01", "elastic_0.1", "crop_99.9", "banner_1", "splice_1", "erase_1", "jpeg_100"],
)  # fmt: skip
def test_the_mildest_strength_that_is_accepted_changes_a_photo(name):
    photo = skimage.data.chelsea()
    assert not np.array_equal(attacked(name, photo), photo)
