import cv2
import numpy as np
import pytest

import attacks
from latentseal.watermark.lite import search, tile
from latentseal.watermark.lite.colour.layers import BLUE, HALF_SHIFT

LEAST_COSINE = {
    **dict.fromkeys(attacks.SUITES["paper"], 0.9),
    **dict.fromkeys(attacks.SUITES["web"], 0.8),
    **dict.fromkeys(["blur_17", "rotate_1", "rotate_45", "crop_98", "rotate_10+aspect_0.75"], 0.8),
    "perspective_0.3+jpeg_80": 0.9,
}


@pytest.mark.parametrize(("name", "least"), LEAST_COSINE.items())
def test_the_mark_survives(marked, cosine, name, least):
    rng = np.random.default_rng(5)
    assert min(cosine(attacks.distortion(name)(image, rng)) for image in marked) > least


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("step", [1, -1])
def test_all_eight_orientations_are_read(marked, cosine, turns, step):
    assert cosine(np.rot90(marked[1][:, ::step], turns)) > 0.99


@pytest.mark.parametrize(
    ("border", "strength"),
    [(cv2.BORDER_CONSTANT, 1.0), (cv2.BORDER_REFLECT_101, 0.12)],
    ids=["teal", "mirror"],
)
def test_perspective_needs_no_black_border(marked, cosine, border, strength):
    corners = np.float32([[0, 0], [600, 0], [600, 400], [0, 400]])
    moved = corners + strength * np.float32([[90, 20], [-40, 70], [-110, -30], [15, -60]])
    warp = cv2.getPerspectiveTransform(corners, moved)
    image = cv2.warpPerspective(marked[1], warp, (600, 400), borderMode=border, borderValue=(0, 128, 128))
    assert cosine(image) > 0.93


@pytest.mark.parametrize("name", ["jpeg_75", "rotate_10", "crop_90", "perspective_0.3"])
def test_a_small_cover_survives(photos, mark, cosine, name):
    image = mark(cv2.resize(photos[0], (256, 256), interpolation=cv2.INTER_AREA))
    assert cosine(attacks.distortion(name)(image, np.random.default_rng(5))) > 0.9


def test_a_small_busy_cover_survives_perspective(mark, cosine):
    """Its finest layout is cut short by its size."""
    texture = np.random.default_rng(0).normal(128, 14, (256, 256, 1)).astype(np.uint8).repeat(3, 2)
    assert cosine(attacks.distortion("perspective_0.3")(mark(texture), np.random.default_rng(5))) > 0.8


@pytest.mark.parametrize("repeats", [8, 11])
def test_an_unmoved_mark_whose_lines_go_unnoticed_is_read_as_well(
    photos, payload, cosine, monkeypatch, repeats
):
    """The search then tries moves first, and may lock on one that is nearly no move."""
    pattern = tile.draw(tile.to_symbols(payload), photos[0].shape[:2], (repeats, repeats))
    image = np.clip(photos[0] + pattern[..., None] / 4, 0, 255).astype(np.uint8)
    noticed = cosine(image)
    monkeypatch.setattr(search, "line_strength", lambda *_: 1.0)
    assert cosine(image) == noticed > 0.9


def test_repeats_in_colour_are_found_where_brightness_and_the_beacon_are_lost(payload, cosine):
    copy = tile.draw(tile.to_symbols(payload) * HALF_SHIFT, (512, 512), (11, 11))
    texture = np.random.default_rng(0).normal(128, 20, (512, 512, 1))
    image = np.clip(texture + copy[..., None] * BLUE / 6, 0, 255).round().astype(np.uint8)
    assert cosine(attacks.distortion("crop_80")(image, np.random.default_rng(5))) > 0.9
