"""The cards of the published networks against the videoseal package's wrappers, on random miniatures."""

import numpy as np
import pytest
import torch
from skimage import data
from torch import nn
from videoseal.models.baselines import build_baseline

from latentseal.cards.building import build_channel
from latentseal.cards.registry import Registry

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.*")

FILES = {
    "hidden": "hidden_{}_48b.pt",
    "mbrs": "mbrs_256_m256_{}.pt",
    "cin": "cin_nsm_{}.pt",
    "wam": "wam_{}.pt",
}
BITS = {"hidden": 48, "mbrs": 256, "cin": 30, "wam": 32}


class Encoder(nn.Module):
    def __init__(self, name):
        super().__init__()
        self.keeps_image, self.takes_integers = name in ("mbrs", "cin"), name == "wam"
        self.spread, self.mix = nn.Linear(BITS[name], 3), nn.Conv2d(3, 3, 3, padding=1)

    def forward(self, images, messages):
        assert messages.is_floating_point() != self.takes_integers
        change = (self.mix(images) + self.spread(messages.float())[:, :, None, None]).sin()
        return images + 0.1 * change if self.keeps_image else change


class Decoder(nn.Module):
    def __init__(self, name):
        super().__init__()
        self.gives_maps, self.gives_probabilities = name == "wam", name in ("mbrs", "cin")
        self.patches = nn.Conv2d(3, BITS[name] + self.gives_maps, 8, stride=8)

    def forward(self, images):
        maps = self.patches(images).tanh()
        if self.gives_maps:
            return maps
        return maps.mean(dim=(2, 3)).sigmoid() if self.gives_probabilities else maps.mean(dim=(2, 3))


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports") / "ckpts"
    folder.mkdir()
    torch.manual_seed(0)
    for name, file in FILES.items():
        torch.jit.script(Encoder(name)).save(folder / file.format("encoder"))
        torch.jit.script(Decoder(name)).save(folder / file.format("decoder"))
    return folder


@pytest.mark.parametrize("name", FILES)
def test_a_card_marks_and_reads_as_the_package_does(name, exports, monkeypatch):
    monkeypatch.chdir(exports.parent)
    monkeypatch.setenv("LATENTSEAL_DATA", str(exports))
    monkeypatch.setenv("LATENTSEAL_OFFLINE", "1")
    card = Registry().method(name)
    ours, theirs = build_channel(card), build_baseline(name).eval()
    photos = [data.chelsea(), data.astronaut()[:301, 100:303]]
    bits = np.random.default_rng(0).choice(np.float32([-1, 1]), (2, card.payload.size))
    for pixels, sent, marked, soft in zip(
        photos, bits, ours.embed(photos, bits, 42), ours.extract(photos), strict=True
    ):
        image = torch.tensor(pixels.copy()).permute(2, 0, 1)[None] / 255
        with torch.no_grad():
            expected = theirs.embed(image, torch.tensor(sent[None] > 0).long(), is_video=False)["imgs_w"]
            reading = theirs.detect(image, is_video=False)["preds"][0, 1:]
        assert 255 * (expected - image).abs().mean() > 1
        np.testing.assert_allclose(marked.clip(0, 255), 255 * expected[0].permute(1, 2, 0), atol=0.01)
        np.testing.assert_allclose(soft, reading, atol=1e-5)


@pytest.mark.parametrize("name", FILES)
def test_a_card_names_its_source_and_joins_nothing(name):
    card = Registry().card(name)
    assert "licence" in card.description and "third party's export" in card.description
    assert not card.joins("default") and not card.joins("paper")
