import io
import threading
from typing import get_args

import numpy as np
import pytest
import torch
from PIL import Image
from pydantic import ValidationError
from scipy.ndimage import median_filter
from torchvision.transforms import RandomPerspective, functional

from latentseal.watermark.neural import augmentations
from latentseal.watermark.neural.augmentations import augment
from latentseal.watermark.neural.settings import Augmentation, AugmentationSettings

NAMES = get_args(Augmentation)


def apply(name, images, **ranges):
    settings = AugmentationSettings(count=1, leave_out=set(NAMES) - {name}, **ranges)
    torch.manual_seed(0)
    return augment(images, settings, np.random.default_rng(0))


@pytest.fixture
def pixels(photos):
    return photos[0][100:164, 100:164].copy()


def as_batch(pixels):
    return torch.tensor(pixels).permute(2, 0, 1)[None] / 255


def as_pixels(images):
    return (255 * images[0]).round().byte().permute(1, 2, 0).numpy()


@pytest.mark.parametrize("name", NAMES)
def test_each_changes_the_image_and_passes_a_finite_gradient(name, pixels):
    pixels[:8], pixels[8:16], pixels[16:24] = 0, 128, 255  # greys have no hue, which invites NaN
    images = as_batch(pixels).requires_grad_()
    with torch.autocast("cpu", torch.bfloat16):
        result = apply(name, images)
    assert result.dtype == torch.float32
    assert torch.equal(result, images) == (name == "identity")
    result.square().sum().backward()
    assert images.grad.isfinite().all()
    assert (images.grad != 0).float().mean() > 0.15


def test_jpeg_is_real(pixels):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=50)
    np.testing.assert_array_equal(as_pixels(apply("jpeg", as_batch(pixels), jpeg=(50, 50))), Image.open(file))


@pytest.mark.parametrize("angle", [-10, 3.3])
def test_rotation_is_torchvisions(photos, angle):
    images = as_batch(photos[0])
    ours = apply("rotate", images, rotate=(angle, angle), quarter_turns=0)
    # Rounding may take the other of two pixels that are equally near.
    assert (ours == functional.rotate(images, angle)).float().mean() > 0.999


def test_perspective_is_torchvisions(photos):
    images = as_batch(photos[0])
    torch.manual_seed(0)
    expected = functional.perspective(images, *RandomPerspective.get_params(451, 300, 0.4))
    torch.testing.assert_close(
        apply("perspective", images, perspective=(0.4, 0.4)), expected, atol=1e-3, rtol=0
    )


def test_a_batch_is_compressed_by_several_threads_at_once(pixels, monkeypatch):
    both_started = threading.Barrier(2, timeout=60)

    def compress(photo, rng):
        both_started.wait()
        return photo

    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setattr(augmentations, "distortion", lambda name: compress)
    images = torch.cat([as_batch(pixels), as_batch(255 - pixels)])
    torch.testing.assert_close(apply("jpeg", images), images)


def test_the_median_is_scipys(pixels):
    expected = median_filter(pixels, (3, 3, 1), mode="nearest")
    np.testing.assert_array_equal(as_pixels(apply("median", as_batch(pixels))), expected)


@pytest.mark.parametrize(
    "settings", [{"jpeg": (60, 40)}, {"crop": (0.5, 2)}, {"leave_out": NAMES}, {"jepg": 1}]
)
def test_unusable_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        AugmentationSettings(**settings)
