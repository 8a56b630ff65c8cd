import numpy as np
import pytest
import skimage.data
from skimage.metrics import peak_signal_noise_ratio

from latentseal.errors import LatentSealError
from latentseal.watermark.strength import match_psnr

PHOTO = skimage.data.coffee()[:300, :200]
COVERS = {"photo": PHOTO, "white": np.full_like(PHOTO, 255), "black": np.zeros_like(PHOTO)}
NOISE = np.random.default_rng(0).normal(size=PHOTO.shape)


@pytest.mark.parametrize("psnr", [38, 42, 48])
@pytest.mark.parametrize(
    "residual", [0.01 * NOISE, 40 * NOISE, np.sign(NOISE)], ids=["faint", "loud", "two levels"]
)
@pytest.mark.parametrize("cover", COVERS.values(), ids=COVERS)
def test_hits_the_target_after_rounding_and_clipping(cover, residual, psnr):
    marked = match_psnr(cover, cover + residual, psnr)
    assert peak_signal_noise_ratio(cover, marked) == pytest.approx(psnr, abs=0.1)
    assert ((marked.astype(int) - cover) * residual >= 0).all()


@pytest.mark.parametrize("marked", [PHOTO, PHOTO[1:], PHOTO * np.nan], ids=["unchanged", "resized", "nan"])
def test_refuses_what_it_cannot_scale(marked):
    with pytest.raises(LatentSealError):
        match_psnr(PHOTO, marked, 42)
