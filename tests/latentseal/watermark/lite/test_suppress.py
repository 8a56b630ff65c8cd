import cv2
import numpy as np
import pytest

from latentseal.watermark.lite import suppress, tile


def plainly_suppressed(canvas):
    """The filter that stored marks are tuned to, one sub-band at a time and in double precision."""
    down, across = np.array(canvas.shape) // 32
    spectrum = np.fft.fft2(canvas.astype(float), norm="forward")
    dy, dx = np.ogrid[-4 * down : 4 * down, -4 * across : 4 * across]
    window = np.cos(np.pi * dy / (8 * down)) * np.cos(np.pi * dx / (8 * across))
    steps = range(-12, 13, 4)
    places = [
        (dy + y * down, dx + x * across)
        for x in steps
        for y in steps
        if (x, y) > (0, 0) and np.hypot(x, y) <= 13
    ]
    ramps = [np.clip((np.hypot(y / down, x / across) - 1.5) / 4, 0, 1) for y, x in places]
    bands = [
        np.fft.ifft2(spectrum[place] * window * np.sin(np.pi / 2 * ramp) ** 2, norm="forward")
        for place, ramp in zip(places, ramps, strict=True)
    ]
    energy = np.array([cv2.GaussianBlur(np.abs(band) ** 2, (5, 5), 0.8) for band in bands])
    live = energy.mean(0) > 3e-4
    usual = np.sqrt(energy[:, ::2, ::2][:, live[::2, ::2]]).mean(1)[:, None, None] ** 2
    weights = live / (energy / usual + 0.1 * (energy / usual).mean(0) + 0.35 * (1 + 0.5 / usual))
    kept = np.zeros_like(spectrum)
    for place, band, weight in zip(places, bands, weights, strict=True):
        kept[place] += np.fft.fft2(band * weight / weight.mean(), norm="forward") * window
    return 2 * np.fft.ifft2(kept, norm="forward").real


@pytest.mark.parametrize("tiles", [(6, 6), (5, 8), (11, 3)])
def test_the_filter_is_the_one_that_marks_are_tuned_to(photos, tiles):
    down, across = tiles
    canvas = np.float32(photos[0][: 32 * down, : 32 * across, 1]) - 128
    canvas[:, :40] = 0  # fill, which must count for nothing
    expected = plainly_suppressed(canvas)
    np.testing.assert_allclose(suppress.suppress_photo(canvas), expected, atol=2e-3)

    mean_tile = np.fft.fft2(expected.reshape(down, 32, across, 32).mean((0, 2)), norm="forward")
    x, y = tile.FREQUENCIES.T
    np.testing.assert_allclose(
        suppress.fold(suppress.weigh(suppress.split(canvas))), mean_tile[y, x], atol=1e-5
    )
