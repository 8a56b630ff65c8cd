"""The authors' checkpoint layout, with their `latseal` package as the oracle."""

import shutil

import numpy as np
import pytest
import torch
from transformers import AutoTokenizer

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.codec import TransformerCodec
from latentseal.autoencoder.transformer.network import Network
from latentseal.autoencoder.transformer.weights import load_network
from latentseal.errors import LatentSealError
from latentseal.miniatures.models import MiniatureRelease
from latentseal.protocols import PayloadSpec

PAYLOAD = PayloadSpec("vector", 256)


@pytest.fixture(scope="module")
def authors(tmp_path_factory, backbone):
    """Their strict loader reads a file of ours; the weights are perturbed, then saved from their model."""
    autoencoder = pytest.importorskip("latseal.autoencoder")
    ours, folder = tmp_path_factory.mktemp("ours"), tmp_path_factory.mktemp("release")
    MiniatureRelease(backbone=str(backbone), hidden=512, layers=10).build(ours, ours)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(autoencoder, "ensure_tokenizer", lambda **_: backbone)
        theirs = autoencoder.LatentSealAutoencoder(checkpoint_path=ours / "autoencoder.ckpt", device="cpu")
    torch.manual_seed(0)
    with torch.no_grad():
        for name, weight in theirs.model.named_parameters():
            if "embedding" not in name:
                weight.add_(torch.randn_like(weight) * (0.1 if "multihead_attn" in name else 0.01))
            if name.endswith(("self_attn.out_proj.weight", "linear2.weight")):
                weight.mul_(0.3)  # Or else ten random layers drown the token, and every row repeats one.
    torch.save(theirs.model.state_dict(), folder / "autoencoder.ckpt")
    return theirs, TransformerCodec(PAYLOAD, folder, backbone).autoencoder


@pytest.fixture(scope="module")
def miniature(tmp_path_factory, backbone):
    folder = tmp_path_factory.mktemp("miniature")
    MiniatureRelease(backbone=str(backbone)).build(folder, folder)
    return folder


def test_latents_are_the_authors(authors, texts):
    theirs, ours = authors
    messages = [*texts[:5], "", " ".join(texts[:4] * 3)]
    expected = torch.cat([theirs.encode(text) for text in messages]).numpy()
    assert np.abs(expected[0] - expected[1]).max() > 0.01
    np.testing.assert_allclose(ours.encode(messages), expected, atol=1e-5)


def test_tokens_are_the_authors_up_to_the_end_token(authors):
    theirs, ours = authors
    latents = torch.nn.functional.normalize(torch.randn(4, 256, generator=torch.Generator().manual_seed(0)))
    with torch.no_grad():
        expected = theirs.model.generate(latents)[:, 1:]
    assert len(expected.unique()) > 10
    expected = expected.masked_fill((expected == ours.tokens.end).cumsum(1) > 0, ours.tokens.end)
    assert torch.equal(ours.network.greedy_decoder()(latents, 29).cpu(), expected)
    spelled = theirs.tokenizer.batch_decode(expected, skip_special_tokens=True)
    assert ours.decode(latents.numpy()) == spelled


def test_mean_pooling_is_the_authors(authors, backbone, texts, monkeypatch):
    theirs, ours = authors
    monkeypatch.setattr(theirs.model, "pooling_strategy", "mean")
    network = Network(Architecture(variant="released", pooling="mean"), backbone).eval()
    network.load_state_dict(ours.network.state_dict())
    expected = torch.cat([theirs.encode(text) for text in texts[:5]])
    torch.testing.assert_close(network.encode(network.tokens.encode(texts[:5])), expected)


@pytest.mark.parametrize(("variant", "adapters"), [("appendix", 2_162_688), ("released", 6_758_400)])
def test_adapter_sizes_on_modernbert_base(tmp_path, backbone, variant, adapters):
    AutoTokenizer.from_pretrained(backbone).save_pretrained(tmp_path)
    (tmp_path / "config.json").write_text('{"model_type": "modernbert"}')  # The defaults are ModernBERT-base.
    with torch.device("meta"):
        weights = list(
            Network(Architecture(variant=variant), tmp_path, pretrained=False).encoder.parameters()
        )
    assert sum(weight.numel() for weight in weights if weight.requires_grad) == adapters
    assert sum(weight.numel() for weight in weights if not weight.requires_grad) == 149_014_272


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda state: state.pop("projection.bias"), "lacks projection.bias.$"),
        (lambda state: state.update(extra=torch.zeros(1)), "has the unknown weight extra.$"),
        (
            lambda state: state.update({"projection.bias": torch.zeros(1)}),
            "wrong shape for projection.bias.$",
        ),
    ],
)
def test_loading_is_strict(tmp_path, miniature, backbone, spoil, complaint):
    shutil.copytree(miniature, tmp_path, dirs_exist_ok=True)
    content = torch.load(tmp_path / "autoencoder.ckpt")
    spoil(content["state_dict"])
    torch.save(content, tmp_path / "autoencoder.ckpt")
    with pytest.raises(LatentSealError, match=complaint):
        load_network(tmp_path, backbone)


def test_wrong_folders_are_named(tmp_path, miniature, backbone):
    with pytest.raises(LatentSealError, match="holds neither"):
        load_network(tmp_path, backbone)
    with pytest.raises(LatentSealError, match="not a ModernBERT folder"):
        load_network(miniature, tmp_path)
    for length in (0, 5000):
        (tmp_path / "autoencoder.ckpt").write_bytes((miniature / "autoencoder.ckpt").read_bytes()[:length])
        with pytest.raises(LatentSealError, match="cannot be read as weights"):
            load_network(tmp_path, backbone)


def test_any_text_and_any_vector_get_an_answer(miniature, backbone):
    codec = TransformerCodec(PAYLOAD, miniature, backbone)
    payloads = codec.encode(["", "\ud800", "你好 🙂" * 500, "[PAD]"], "key")
    np.testing.assert_allclose(np.linalg.norm(payloads, axis=1), 1, atol=1e-5)
    soft = np.random.default_rng(0).normal(size=(260, 256)).astype(np.float32)
    soft[:2] = [[0], [np.nan]]
    found = codec.decode(soft, "key")
    assert len(found) == 260
    assert not any(extraction.trusted for extraction in found)
    assert found[-1].text == codec.decode(soft[-1:], "key")[0].text
