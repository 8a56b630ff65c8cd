import cv2
import numpy as np
import pytest
import skimage.data
from PIL import Image

from attacks import SUITES, distortion
from attacks.scenes import SCENES, other_photo
from latentseal.assets import publishable_photos

PHOTO = skimage.data.chelsea()[::3, ::3]
LAYOUTS = ["camera", "paste", "story"]


@pytest.mark.parametrize("name", SUITES["hard"])
def test_a_faint_mark_changes_no_draw(name):
    marked = PHOTO ^ np.random.default_rng(0).integers(4, size=PHOTO.shape, dtype=np.uint8)
    generators = [np.random.default_rng(1) for _ in range(2)]
    first, second = map(distortion(name), (PHOTO, marked), generators)
    assert generators[0].random() == generators[1].random()
    assert cv2.PSNR(first, second) > 28


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_whole_photo_lands_at_a_random_place_and_size(name):
    # A green frame around magenta: no scene is that green.
    card = np.full((90, 120, 3), (255, 0, 255), np.uint8)
    card[:6] = card[-6:] = card[:, :6] = card[:, -6:] = (0, 255, 0)
    boxes = set()
    for seed in range(6):
        result = distortion(name)(card, np.random.default_rng(seed)).astype(int)
        green = (result[..., 1] - result[..., ::2].max(axis=-1) > 60).astype(np.uint8)
        outlines, _ = cv2.findContours(green, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        frame = max(outlines, key=cv2.contourArea)
        assert 0.3 < cv2.contourArea(frame) / (90 * 120) < 1.4
        boxes.add(cv2.boundingRect(frame))
    assert len(boxes) == 6


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_border_is_not_flat(name):
    for seed in range(4):
        result = distortion(name)(PHOTO, np.random.default_rng(seed))
        assert np.concatenate([result[0], result[-1], result[:, 0], result[:, -1]]).std(axis=0).min() > 3


@pytest.mark.parametrize("percent", [5, 50, 99])
def test_a_collage_keeps_one_box_of_that_area_in_its_place(percent):
    noise = np.random.default_rng(0).integers(256, size=(300, 400, 3), dtype=np.uint8)
    result = distortion(f"collage_{percent}")(noise, np.random.default_rng(1))
    kept = (result == noise).all(axis=-1)
    _, _, width, height = cv2.boundingRect(kept.astype(np.uint8))
    assert kept.sum() == width * height
    assert 100 * kept.mean() == pytest.approx(percent, abs=0.5)
    assert result[~kept].std() > 3


def test_a_story_is_9_by_16_and_no_wider_than_a_phone():
    assert distortion("story")(np.zeros((8, 3000, 3), np.uint8), np.random.default_rng(0)).shape == (
        1920,
        1080,
        3,
    )


@pytest.mark.parametrize("scene", SCENES)
def test_a_photo_is_never_its_own_scene(scene):
    photo = Image.open(f"{skimage.data.data_dir}/{scene}").convert("RGB")
    cover = distortion("noise_5+jpeg_60")(np.asarray(photo.resize((128, 128))), np.random.default_rng(0))
    chosen = {id(found): found for found in (other_photo(cover, np.random.default_rng(s)) for s in range(50))}
    assert len(chosen) == len(SCENES) - 1
    assert not any(np.array_equal(found, photo) for found in chosen.values())


def test_a_report_may_show_the_scenes():
    assert set(SCENES) <= set(publishable_photos())
