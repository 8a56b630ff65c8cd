"""Our networks against the videoseal package's, on random weights."""

from importlib.resources import files

import numpy as np
import pytest
import torch
from omegaconf import OmegaConf
from videoseal.augmentation.augmenter import get_dummy_augmenter
from videoseal.losses.yuvloss import YUVLoss
from videoseal.models import Videoseal, build_embedder, build_extractor
from videoseal.modules.discriminator import NLayerDiscriminator
from videoseal.modules.jnd import JND
from videoseal.utils.optim import ScalingScheduler

from latentseal.cards.building import build_part
from latentseal.cards.registry import Registry
from latentseal.watermark.neural.checkpoint import load_watermarker
from latentseal.watermark.neural.losses import Discriminator, yuv_loss
from latentseal.watermark.neural.settings import StrengthSchedule
from latentseal.watermark.neural.shape import NetworkShape

SMALL_EXTRACTOR = {
    "encoder": {"depths": [1, 1, 2, 1], "dims": [6, 11, 22, 45]},
    "pixel_decoder": {"embed_dim": 45},
}


def reference_model(changes, stem_stride=4):
    """The package's VideoSeal 1.0, with `changes` to its card."""
    card = OmegaConf.merge(
        OmegaConf.create((files("videoseal") / "cards/videoseal_1.0.yaml").read_text()), changes
    )
    bits = card.args.nbits
    torch.manual_seed(0)
    model = Videoseal(
        build_embedder(card.embedder.model, card.embedder.params, bits, card.args.hidden_size_multiplier),
        build_extractor(card.extractor.model, card.extractor.params, 256, bits),
        get_dummy_augmenter(),
        attenuation=JND(in_channels=1, out_channels=1),
        scaling_w=card.args.scaling_w,
        img_size=256,
    )
    # ChunkySeal's stride is a setting only in versions later than the one on PyPI.
    model.detector.convnext.downsample_layers[0][0].stride = (stem_stride, stem_stride)
    # Norms start as the identity, which would hide a mix-up among their weights.
    for name, tensor in model.state_dict().items():
        if tensor.ndim == 1 or ".grn." in name:
            tensor += 0.2 * torch.rand_like(tensor)
    return model.eval()


def small(**unet):
    return {
        "embedder": {"params": {"unet": {"z_channels": 2, "num_blocks": 1, **unet}}},
        "extractor": {"params": SMALL_EXTRACTOR},
    }


def as_batch(pixels):
    return torch.tensor(pixels.copy()).permute(2, 0, 1)[None] / 255


def assert_same_outputs(reference, method, folder, photos, payloads):
    torch.save({"model": reference.state_dict(), "epoch": 1}, folder / "checkpoint.pth")
    part = Registry().method(method).channel
    channel = build_part(part.with_args({"weights": str(folder), "batch_size": 2}, method))
    messages = torch.tensor(payloads if method == "latentseal" else payloads > 0).float()
    marked, soft = channel.embed(photos, payloads, 42), channel.extract(photos)
    for index, pixels in enumerate(photos):
        with torch.no_grad():
            embedded = reference.embed(as_batch(pixels), messages[index][None], is_video=False)
            logits = reference.detect(as_batch(pixels), is_video=False)["preds"][0, 1:].numpy()
        change = 255 * (embedded["imgs_w"] - as_batch(pixels))[0].permute(1, 2, 0).numpy()
        assert change.std() > 0.05
        # 1e-4 of the 0-1 scale would pass a mark that is a few per cent wrong, so this asks 25 times more.
        np.testing.assert_allclose(marked[index].clip(0, 255) - pixels, change, atol=1e-3, rtol=0)
        np.testing.assert_allclose(soft[index], logits, atol=1e-4, rtol=0)


def random_bits(count, size):
    return np.random.default_rng(0).choice(np.float32([-1, 1]), (count, size))


@pytest.mark.slow
def test_videoseal_matches_at_full_size(tmp_path, photos):
    reference, bits = reference_model({}), random_bits(1, 256)
    assert len(reference.state_dict()) == 434
    assert_same_outputs(reference, "videoseal-llmzip", tmp_path, photos[:1], bits)
    ours = load_watermarker(tmp_path)
    assert ours.shape == NetworkShape()
    luma = torch.rand(1, 1, 256, 256)
    with torch.no_grad():
        expected = reference.embedder(luma, torch.tensor(bits > 0).float())
        torch.testing.assert_close(ours.embedder(luma, torch.tensor(bits)), expected, atol=1e-4, rtol=0)


def test_vector_networks_match(tmp_path, photos):
    changes = {"embedder": {"params": {"msg_processor": {"msg_processor_type": "gaussian+concat"}}}}
    reference = reference_model(
        OmegaConf.merge(small(), changes, {"args": {"hidden_size_multiplier": 0.0625}})
    )
    vectors = np.random.default_rng(0).standard_normal((3, 256), dtype=np.float32) / 16
    assert_same_outputs(reference, "latentseal", tmp_path, photos, vectors)


def test_a_small_pixelseal_matches(tmp_path, photos):
    changes = OmegaConf.merge(
        small(z_channels_mults=[2, 4, 8, 16]), {"args": {"hidden_size_multiplier": 0.0625}}
    )
    assert_same_outputs(reference_model(changes), "pixelseal-llmzip", tmp_path, photos, random_bits(3, 256))


def test_a_small_chunkyseal_matches(tmp_path, photos):
    changes = OmegaConf.merge(
        small(in_channels=3, out_channels=3),
        {"args": {"nbits": 1024, "hidden_size_multiplier": 0.015625}, "embedder": {"model": "unet_chunky"}},
    )
    reference = reference_model(changes, stem_stride=2)
    assert_same_outputs(reference, "chunkyseal-llmzip", tmp_path, photos, random_bits(3, 1024))


def test_the_miniature_has_every_entry_of_the_packages_networks(miniature):
    unet = {"z_channels": 4, "z_channels_mults": [1, 2, 2, 4], "num_blocks": 1}
    extractor = {"encoder": {"depths": [1] * 4, "dims": [8, 16, 16, 32]}, "pixel_decoder": {"embed_dim": 32}}
    reference = reference_model(
        {
            "args": {"hidden_size_multiplier": 0.0625},
            "embedder": {"params": {"unet": unet}},
            "extractor": {"params": extractor},
        }
    )
    missing, unexpected = reference.load_state_dict(
        torch.load(miniature / "checkpoint.pth")["model"], strict=False
    )
    assert not unexpected
    assert {name.partition(".")[0] for name in missing} == {"rgb2yuv", "attenuation"}


def test_the_yuv_loss_matches():
    covers, marked = torch.rand(2, 2, 3, 16, 16, generator=torch.Generator().manual_seed(0))
    assert yuv_loss(marked, covers).item() == pytest.approx(YUVLoss()(covers, marked).item(), rel=1e-4)


def test_the_discriminator_has_the_packages_layers():
    sizes = [
        [p.shape for p in net.parameters()] for net in (Discriminator(), NLayerDiscriminator(1, n_layers=2))
    ]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize("epoch", [0, 200, 250, 300, 399, 400, 600])
def test_the_strength_schedule_matches(epoch):
    reference = ScalingScheduler(
        torch.nn.Module(), "strength", "cosine", 1.0, 0.2, epochs=200, start_epoch=200
    )
    assert StrengthSchedule().at(1000 * epoch) == pytest.approx(reference.step(epoch))
