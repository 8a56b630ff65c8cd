import os

import numpy as np
import pytest
from skimage import data

from baselines.rivagan.channel import THRESHOLD, RivaGanChannel
from latentseal.cards.building import build_channel
from latentseal.cards.registry import Registry
from latentseal.errors import LatentSealError
from latentseal.support import strips

BITS = np.random.default_rng(0).choice(np.float32([-1, 1]), (1, 32))
PHOTO = data.astronaut()[100:271, 150:283]


@pytest.fixture(scope="module")
def channel():
    return build_channel(Registry().method("rivagan"))


@pytest.fixture(scope="module")
def package():
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    pytest.importorskip("onnxruntime")
    watermark = pytest.importorskip("imwatermark.rivaGan").RivaWatermark
    watermark.loadModel()
    return watermark([int(bit > 0) for bit in BITS[0]])


@pytest.fixture(params=[2**19, 1], ids=["whole", "in strips"])
def strip_pixels(request, monkeypatch):
    monkeypatch.setattr(strips, "STRIP_PIXELS", request.param)


def test_the_mark_is_the_packages(channel, package, strip_pixels):
    ours = channel.embed([PHOTO], BITS, 42)[0].clip(0, 255)
    # The package cuts off the fraction.
    fraction = ours - package.encode(PHOTO[..., ::-1])[..., ::-1]
    assert -0.001 < fraction.min() < fraction.max() < 1.001


@pytest.mark.parametrize("size", [(171, 133), (22, 44), (1, 1)])
def test_soft_values_are_the_packages_outputs_less_its_threshold(channel, package, strip_pixels, size):
    bgr = package.encode(PHOTO[: size[0], : size[1], ::-1])
    frame = (bgr.astype(np.float32) / 127.5 - 1).transpose(2, 0, 1)[None, :, None]
    soft = channel.extract([bgr[..., ::-1]])
    np.testing.assert_allclose(soft + THRESHOLD, package.decoder.run(None, {"frame": frame})[0], atol=1e-3)
    np.testing.assert_array_equal(soft[0] > 0, package.decode(bgr))


def test_bad_payloads_and_weights_are_refused(channel, tmp_path):
    with pytest.raises(LatentSealError, match="size: 32"):
        channel.embed([PHOTO], BITS[:, :31], 42)
    (tmp_path / "rivagan_decoder.onnx").write_text("not a network")
    with pytest.raises(LatentSealError, match="does not hold RivaGAN's weights"):
        RivaGanChannel(str(tmp_path)).extract([PHOTO])
