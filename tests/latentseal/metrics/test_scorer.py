import math
import pickle
import subprocess
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
from PIL import Image
from skimage import data
from skimage.metrics import structural_similarity

from latentseal import assets
from latentseal.errors import LatentSealError
from latentseal.metrics import Scorer
from latentseal.metrics.catalog import IMAGE_METRICS, built_in
from latentseal.metrics.image import jpeg_reference
from latentseal.support import strips


def noisy(cover, sigma):
    return (
        (cover + np.random.default_rng(0).normal(0, sigma, cover.shape)).round().clip(0, 255).astype(np.uint8)
    )


CAT, ASTRONAUT, COFFEE = data.chelsea()[:257, :290], data.astronaut()[:130, 150:321], data.coffee()[:45, :33]
FLAT = np.full((64, 64, 3), 250, np.uint8)
PAIRS = {
    "faint noise": (CAT, noisy(CAT, 2)),
    "few levels": (ASTRONAUT, ASTRONAUT // 16 * 16),
    "small": (COFFEE, noisy(COFFEE, 12)),
    "flat": (FLAT, noisy(FLAT, 1)),
}
each_pair = pytest.mark.parametrize(("cover", "image"), PAIRS.values(), ids=PAIRS)


@pytest.fixture(scope="module")
def score():
    scorer = Scorer()
    return lambda cover, image, metric: scorer.score(cover, image, [metric])[metric]


@pytest.fixture(scope="module")
def trunk():
    """The asset's AlexNet, under torchvision's names."""
    import torch

    stored = pickle.loads((assets.locate("lpips-alexnet") / "alexnet.ckpt").read_bytes())["AlexNet_0"]
    weights = {}
    for index, number in enumerate((0, 3, 6, 8, 10)):
        layer = stored[f"Conv_{index}"]
        weights[f"features.{number}.weight"] = torch.tensor(layer["kernel"]).permute(3, 2, 0, 1)
        weights[f"features.{number}.bias"] = torch.tensor(layer["bias"])
    return weights


@pytest.fixture(scope="module")
def lpips_package(trunk):
    lpips = pytest.importorskip("lpips")
    network = lpips.LPIPS(net="alex", pnet_rand=True, verbose=False)
    names = network.net.state_dict()
    network.net.load_state_dict({name: trunk[f"features.{name.partition('.')[2]}"] for name in names})
    return lambda *images: network(*map(lpips.im2tensor, images)).item()


@pytest.fixture(scope="module")
def cvvdp_package():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "ffmpeg", MagicMock())  # only its video reader uses this
        patch.setattr(sys, "path", list(sys.path))
        return pytest.importorskip("pycvvdp").cvvdp(display_name="standard_fhd", quiet=True)


@each_pair
def test_ssim_is_scikit_images(score, cover, image):
    theirs = structural_similarity(np.float32(cover), np.float32(image), channel_axis=2, data_range=255)
    assert score(cover, image, "ssim") == pytest.approx(theirs, abs=1e-6)


@each_pair
def test_lpips_is_the_packages(score, lpips_package, cover, image):
    assert score(cover, image, "lpips") == pytest.approx(lpips_package(cover, image), rel=1e-4)


@each_pair
def test_cvvdp_is_the_packages(score, cvvdp_package, cover, image):
    theirs = cvvdp_package.predict(image.copy(), cover.copy(), dim_order="HWC")[0].item()
    assert score(cover, image, "cvvdp") == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize(
    ("pair", "as_released", "in_double"),
    [
        ("faint noise", 90.2881, 90.4152),
        ("few levels", 72.8719, 72.8839),
        ("small", -54.1065, -54.0892),
        ("flat", 92.2146, 92.2912),
    ],
)
def test_ssimulacra2_is_the_originals(score, pair, as_released, in_double):
    """Recorded from libjxl 0.11.2's C++: as released, and with its recursive blur in double precision."""
    ours = score(*PAIRS[pair], "ssimulacra2")
    assert ours == pytest.approx(in_double, abs=0.01)
    assert ours == pytest.approx(as_released, abs=0.15)


def test_ssimulacra2_is_near_the_python_ports(score, tmp_path):
    """That port mirrors two of the edges where the original pads with zeros, so it is only near."""
    port = pytest.importorskip("ssimulacra2")
    paths = tmp_path / "cover.png", tmp_path / "image.png"
    for pixels, path in zip(pair := (CAT, jpeg_reference(CAT)), paths, strict=True):
        Image.fromarray(pixels).save(path)
    assert score(*pair, "ssimulacra2") == pytest.approx(port.compute_ssimulacra2(*paths), abs=0.5)


def test_lpips_takes_torchvisions_file(score, trunk, tmp_path):
    import torch

    torch.save(trunk, tmp_path / "same.pth")
    torch.save(trunk | {"features.0.bias": -trunk["features.0.bias"]}, tmp_path / "other.pth")
    same, other = (
        Scorer(tmp_path / name).score(*PAIRS["small"], ["lpips"])["lpips"]
        for name in ("same.pth", "other.pth")
    )
    assert same == pytest.approx(score(*PAIRS["small"], "lpips"))
    assert other != pytest.approx(same, rel=0.01)


def test_a_checkpoint_may_hold_only_arrays(tmp_path):
    (tmp_path / "alexnet.ckpt").write_bytes(pickle.dumps({"AlexNet_0": tmp_path}))
    with pytest.raises(LatentSealError, match="does not hold AlexNet's weights") as refusal:
        Scorer(tmp_path).score(FLAT, FLAT, ["lpips"])
    assert "is not part of an array" in str(refusal.value.__cause__)


@pytest.mark.parametrize("height", [385, 430])
def test_strips_change_no_score(monkeypatch, height):
    cover = data.astronaut()[:height, 200:271]
    image = noisy(cover, 4)
    whole = Scorer().score(cover, image, IMAGE_METRICS)
    monkeypatch.setattr(strips, "STRIP_PIXELS", 1)
    assert Scorer().score(cover, image, IMAGE_METRICS) == pytest.approx(whole, rel=1e-5)


@pytest.mark.parametrize("metric", IMAGE_METRICS)
def test_the_smallest_image_scores_and_a_smaller_one_is_nan(score, metric):
    about = built_in(metric).metric
    cover = CAT[: about.smallest_side, : about.smallest_side]
    assert score(cover, cover, metric) == pytest.approx(about.perfect, abs=1e-4)
    assert (score(cover, noisy(cover, 20), metric) < about.perfect) == about.higher_is_better
    assert math.isnan(score(cover[1:], cover[1:], metric))


def test_a_cover_changed_in_place_is_analysed_again(score):
    cover = COFFEE.copy()
    assert score(cover, COFFEE, "ssim") == pytest.approx(1)
    cover //= 2
    assert score(cover, COFFEE, "ssim") < 0.9


def test_bad_requests_are_refused(score):
    with pytest.raises(LatentSealError, match="Unknown metric 'lpip'"):
        score(FLAT, FLAT, "lpip")
    for image in (FLAT[1:], FLAT / 255):
        with pytest.raises(LatentSealError, match="8-bit RGB images of one size"):
            score(FLAT, image, "psnr")


def test_the_yardstick_keeps_colour_at_full_resolution():
    stripes = np.tile(np.uint8([[200, 60, 60], [60, 60, 200]]), (32, 16, 1))
    assert 0 < np.abs(jpeg_reference(stripes) - stripes.astype(int)).max() < 20


def test_only_lpips_needs_torch_and_nothing_needs_scipy():
    script = (
        "import sys, numpy; from latentseal.metrics import Scorer; x = numpy.zeros((9, 9, 3), 'uint8');"
        "Scorer().score(x, x, ['psnr', 'ssim', 'cvvdp', 'ssimulacra2']);"
        "assert not {'torch', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
