"""Our handling of the authors' TorchScript files against their own package's."""

import numpy as np
import pytest
import torch
from latseal import LatentSealWatermarker
from PIL import Image

from latentseal.errors import LatentSealError
from latentseal.miniatures.models import MiniatureReleaseRecipe
from latentseal.watermark.neural.released import DECODER_FILE, ENCODER_FILE, ReleasedChannel

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.*:FutureWarning")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    MiniatureReleaseRecipe().build(folder, folder)
    return folder


def test_marks_and_readings_match_the_authors_package(release, photos):
    theirs = LatentSealWatermarker(encoder_path=release / ENCODER_FILE, decoder_path=release / DECODER_FILE)
    ours = ReleasedChannel(str(release))
    vectors = np.random.default_rng(0).choice(np.float32([-1, 1]), (3, 256)) / 16
    for pixels, vector, marked, soft in zip(
        photos, vectors, ours.embed(photos, vectors, 42), ours.extract(photos), strict=True
    ):
        expected = np.asarray(theirs.embed(Image.fromarray(pixels), vector)).astype(int)
        assert (expected - pixels).std() > 1
        # They truncate where we leave floats, and our resize of only the kept part rounds a little apart.
        difference = np.abs(np.floor(marked.clip(0, 255)) - expected)
        assert difference.max() <= 1
        assert difference.mean() < 0.002
        reading = theirs.detect(Image.fromarray(pixels))[0].cpu().numpy()
        np.testing.assert_allclose(soft / np.linalg.norm(soft), reading, atol=1e-6)


def test_the_miniature_names_a_gpu_as_the_release_does(release):
    assert "cuda:0" in torch.jit.load(release / DECODER_FILE).code


@pytest.mark.parametrize("size", [(1, 1), (3, 2000)])
def test_extreme_sizes_pass(release, size):
    channel, pixels = ReleasedChannel(str(release / ENCODER_FILE)), np.zeros((*size, 3), np.uint8)
    assert channel.embed([pixels], np.full((1, 256), 1 / 16), 42)[0].shape == pixels.shape
    assert np.isfinite(channel.extract([pixels])).all()


def test_missing_and_broken_files_are_named(tmp_path):
    with pytest.raises(LatentSealError, match=f"{ENCODER_FILE} is missing"):
        ReleasedChannel(str(tmp_path))
    (tmp_path / ENCODER_FILE).write_text("Not found")
    with pytest.raises(LatentSealError, match=f"{ENCODER_FILE} is not a TorchScript"):
        ReleasedChannel(str(tmp_path))
