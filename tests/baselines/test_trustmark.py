"""The adapter against the trustmark package, on small random networks."""

import urllib.request
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from PIL import Image
from skimage import data
from trustmark import TrustMark
from trustmark.unet import SecretDecoder, Unet1

from baselines.trustmark_channel import TrustMarkChannel
from latentseal.cards.building import build_part
from latentseal.cards.registry import Registry
from latentseal.errors import LatentSealError
from latentseal.watermark.strength import OwnStrength, measure_psnr

BITS = np.random.default_rng(0).choice(np.float32([-1, 1]), (2, 100))
PHOTOS = [data.chelsea(), data.coffee()[:200]]  # the second is so wide that only its centre is marked


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr(urllib.request, "urlretrieve", lambda url, **_: pytest.fail(f"Tried to fetch {url}"))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trustmark")
    unused = {f"{name}_config": {"target": "unused.Unused"} for name in ("discriminator", "loss", "noise")}
    params = {
        "cover_key": "image",
        "secret_key": "secret",
        "secret_len": 100,
        "resolution": 256,
        "secret_encoder_config": {"target": "trustmark.unet.Unet1", "params": {"width": 4, "ndown": 2}},
        "secret_decoder_config": {"target": "trustmark.unet.SecretDecoder", "params": {"arch": "resnet18"}},
    }
    model = {"target": "trustmark.model.TrustMark_Arch", "params": params | unused}
    (folder / "trustmark_Q.yaml").write_text(yaml.safe_dump({"model": model}))
    torch.manual_seed(0)
    for part, network in (("encoder", Unet1(width=4, ndown=2)), ("decoder", SecretDecoder())):
        torch.save(network.state_dict(prefix=f"{part}."), folder / f"{part}_Q.ckpt")
    names = {"config": "trustmark_Q.yaml", "encoder": "encoder_Q.ckpt", "decoder": "decoder_Q.ckpt"}
    return {part: str(folder / name) for part, name in names.items()}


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
