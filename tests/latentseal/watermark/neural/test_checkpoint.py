import numpy as np
import pytest
import torch

from latentseal.errors import LatentSealError
from latentseal.watermark.neural.channel import NeuralChannel
from latentseal.watermark.neural.checkpoint import load_watermarker, save_watermarker
from latentseal.watermark.neural.networks import for_vectors
from latentseal.watermark.strength import match_psnr, measure_psnr


def edited(miniature, folder, edit):
    content = torch.load(miniature / "checkpoint.pth")
    edit(content["model"])
    torch.save(content, folder / "checkpoint.pth")
    return folder


@pytest.mark.parametrize(
    "name",
    [
        "embedder.unet.outc.weight",
        "embedder.unet.msg_processor.msg_embeddings.weight",
        "embedder.unet.ups.1.conv.double_conv.4.running_var",
        "detector.convnext.stages.2.0.grn.gamma",
        "detector.pixel_decoder.linear.bias",
    ],
)
def test_a_missing_weight_is_named(miniature, tmp_path, name):
    with pytest.raises(LatentSealError, match=f"lacks {name}"):
        load_watermarker(edited(miniature, tmp_path, lambda state: state.pop(name)))


@pytest.mark.parametrize(
    ("name", "fault"),
    [("embedder.unet.outc.bias", "wrong shape"), ("detector.attention.weight", "unknown weight")],
)
def test_another_architecture_is_refused(miniature, tmp_path, name, fault):
    with pytest.raises(LatentSealError, match=f"{fault}.* {name}"):
        load_watermarker(edited(miniature, tmp_path, lambda state: state.update({name: torch.zeros(5)})))


@pytest.mark.parametrize("name", ["checkpoint.pth", "watermarker.safetensors", "notes.txt"])
@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>"])
def test_a_folder_without_weights_gets_one_line(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(LatentSealError, match=rf"\A{tmp_path}.*\Z"):
        load_watermarker(tmp_path)


def test_safetensors_keep_the_shape_and_every_weight(miniature, tmp_path):
    network = for_vectors(load_watermarker(miniature / "checkpoint.pth", stem_stride=2))
    save_watermarker(network, tmp_path / "watermarker.safetensors")
    loaded = load_watermarker(tmp_path)
    assert loaded.shape == network.shape
    torch.testing.assert_close(loaded.state_dict(), network.state_dict(), atol=0, rtol=0)


def test_the_vector_network_starts_where_the_bit_network_was(miniature):
    torch.manual_seed(0)
    network, images, bits = load_watermarker(miniature), torch.rand(2, 3, 64, 64), torch.randn(2, 256).sign()
    pattern = network.embed(images, bits)
    torch.testing.assert_close(for_vectors(network).embed(images, bits / 16), pattern, atol=1e-4, rtol=0)
    assert (network.embed(images, -bits) - pattern).abs().max() > 0.01


@pytest.mark.parametrize("payload", [np.full((1, 256), 1 / 16), np.ones((1, 100))])
def test_a_payload_of_another_kind_or_size_is_refused(miniature, photos, payload):
    with pytest.raises(LatentSealError, match="kind: bits, size: 256"):
        NeuralChannel(str(miniature)).embed(photos[:1], payload, 42)


def test_any_image_can_be_marked_to_a_psnr_and_read(miniature, photos):
    channel = NeuralChannel(str(miniature), batch_size=2)
    images = [*photos, np.zeros((20, 900, 3), np.uint8)]
    for cover, marked in zip(images, channel.embed(images, np.ones((4, 256), np.float32), 42), strict=True):
        assert measure_psnr(cover, match_psnr(cover, marked, 42)) == pytest.approx(42, abs=0.1)
    assert np.isfinite(channel.extract([*images, images[0][:1, :1]])).all()
    assert channel.extract([]).shape == (0, 256)
