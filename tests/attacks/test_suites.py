"""The suite `videoseal` against that package's own list and augmentations."""

import importlib
import importlib.util
import sys
from unittest.mock import MagicMock, patch

import numpy as np
import pytest
import skimage.data
import torch
from torchvision.transforms import RandomCrop

from attacks import SUITES, distortion
from attacks.geometric import perspective_corners, random_box

# Sides that every percentage divides, since VideoSeal rounds a resized side down and we to the nearest.
PHOTO = skimage.data.chelsea()[50:150, 100:300].copy()


@pytest.fixture(scope="module")
def augmentation():
    if (spec := importlib.util.find_spec("videoseal")) is None:
        pytest.skip("videoseal is not installed")
    # Its __init__ would import every model, and the video codecs are not needed.
    stubs = {"videoseal": importlib.util.module_from_spec(spec), "videoseal.augmentation.video": MagicMock()}
    with pytest.MonkeyPatch.context() as changes:
        before = set(sys.modules)
        for name, stub in stubs.items():
            changes.setitem(sys.modules, name, stub)
        module = importlib.import_module("videoseal.augmentation")
    for name in set(sys.modules) - before:
        if name.startswith("videoseal."):
            del sys.modules[name]
    return module


def our_place(image, output_size):
    rows, columns = random_box(PHOTO, np.random.default_rng(0), *output_size)
    return rows.start, columns.start, *output_size


def our_corners(width, height, scale):
    return perspective_corners(width, height, np.random.default_rng(0), scale)


def test_the_videoseal_suite_is_theirs_setting_by_setting(augmentation):
    tensor = torch.from_numpy(PHOTO).permute(2, 0, 1)[None] / 255
    with (
        patch.object(RandomCrop, "get_params", our_place),
        patch.object(augmentation.Perspective, "get_perspective_params", staticmethod(our_corners)),
    ):
        results = [
            (255 * attack(tensor.clone(), None, strength)[0][0]).permute(1, 2, 0).numpy()
            for attack, strengths in augmentation.get_validation_augs()
            for strength in strengths
        ]
    changed = [
        result for result in results if result.shape != PHOTO.shape or abs(result - PHOTO).max() > 0.01
    ]
    assert len(results) - len(changed) == 6
    for name, theirs in zip(SUITES["videoseal"], [PHOTO, *changed], strict=True):
        difference = np.abs(distortion(name)(PHOTO, np.random.default_rng(0)) - theirs.astype(float))
        assert difference.mean() < 0.8, name
        assert np.quantile(difference, 0.99) < 1.5, name


def test_perspective_corners_range_as_far_as_theirs(augmentation):
    rng = np.random.default_rng(0)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        theirs = [augmentation.Perspective.get_perspective_params(31, 20, 0.5)[1] for _ in range(200)]
    ours = [perspective_corners(31, 20, rng, 0.5)[1] for _ in range(200)]
    for extreme in (np.min, np.max):
        assert np.array_equal(extreme(ours, axis=0), extreme(theirs, axis=0))
