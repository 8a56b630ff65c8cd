"""The adapter against the trustmark package, on small random networks."""

import urllib.request
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data
from trustmark import TrustMark

from baselines.trustmark_channel import TrustMarkChannel
from latentseal.cards.building import build_part
from latentseal.cards.registry import Registry
from latentseal.errors import LatentSealError
from latentseal.watermark.strength import OwnStrength, measure_psnr
from tests.miniatures import write_trustmark

BITS = np.random.default_rng(0).choice(np.float32([-1, 1]), (2, 100))
PHOTOS = [data.chelsea(), data.coffee()[:200]]  # the second is so wide that only its centre is marked


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr(urllib.request, "urlretrieve", lambda url, **_: pytest.fail(f"Tried to fetch {url}"))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_trustmark(tmp_path_factory.mktemp("trustmark"))


@pytest.fixture
def library(files, monkeypatch):
    """The package's own class, finding our files where it would have put its downloads."""
    folder, load = Path(files["config"]).parent, TrustMark.load_model
    with monkeypatch.context() as patch:
        patch.setattr(TrustMark, "check_and_download", lambda self, filename: None)
        patch.setattr(
            TrustMark,
            "load_model",
            lambda self, config, weights, *args, **kwargs: load(
                self, folder / Path(config).name, folder / Path(weights).name, *args, **kwargs
            ),
        )
        return TrustMark(use_ECC=False, loadRemover=False, verbose=False)


@pytest.fixture
def channel(files):
    return build_part(Registry().method("trustmark-llmzip").channel.with_args(files, "test"))


def test_soft_values_have_the_signs_of_the_packages_bits(channel, library):
    soft = channel.extract(PHOTOS)
    expected = [[bit == "1" for bit in library.decode(Image.fromarray(p), MODE="binary")[0]] for p in PHOTOS]
    np.testing.assert_array_equal(soft > 0, expected)
    assert expected[0] != expected[1]
    assert len(np.unique(soft)) > 190


def test_the_mark_is_the_packages_at_the_strength_that_gives_the_psnr(channel, library):
    for cover, bits, marked in zip(PHOTOS, BITS, channel.embed(PHOTOS, BITS, 36), strict=True):
        assert measure_psnr(cover, marked) == pytest.approx(36, abs=1)
        text = "".join(str(int(bit > 0)) for bit in bits)
        theirs = library.encode(Image.fromarray(cover), text, MODE="binary")
        same = channel.embed([cover], bits[None], measure_psnr(cover, np.asarray(theirs)))[0]
        np.testing.assert_array_equal(same, theirs)
        assert (channel.embed([cover], -bits[None], 36)[0] != marked).any()


def test_missing_weights_are_refused(files):
    with pytest.raises(LatentSealError, match=r"lacks decoder\."):
        TrustMarkChannel(**files | {"decoder": files["encoder"]})
    with pytest.raises(LatentSealError, match="nowhere does not exist"):
        TrustMarkChannel(**files | {"encoder": "nowhere"})


def test_its_own_strength_is_the_packages_default(channel, library):
    text = "".join(str(int(bit > 0)) for bit in BITS[0])
    theirs = library.encode(Image.fromarray(PHOTOS[0]), text, MODE="binary")
    np.testing.assert_array_equal(channel.embed(PHOTOS[:1], BITS[:1], OwnStrength(50))[0], theirs)
