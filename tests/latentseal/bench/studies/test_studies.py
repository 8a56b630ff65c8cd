import numpy as np
import pytest
import torch
import torchvision
from scipy.stats import kstest, special_ortho_group

from latentseal.autoencoder.noise import at_cosine
from latentseal.bench.evaluation.marking import scorer
from latentseal.bench.studies.key_attacks.measurement import estimate_inverse
from latentseal.bench.studies.speed.measurement import GENERATORS
from latentseal.metrics.lpips_weights import join_with_heads


@pytest.mark.parametrize("cosine", [0.1, 0.95, 1.0])
def test_the_simulated_channel_leaves_exactly_its_cosine(cosine):
    rng = np.random.default_rng(0)
    bits = rng.choice([-1.0, 1.0], (20, 256))
    received = at_cosine(bits, cosine, rng)
    assert np.linalg.norm(received, axis=1) == pytest.approx(1, abs=1e-6)
    assert (received * bits).sum(axis=1) / 16 == pytest.approx(cosine, abs=1e-6)


def test_as_many_clean_pairs_as_dimensions_give_the_rotation_away():
    rotation = special_ortho_group.rvs(16, random_state=0)
    latents = np.random.default_rng(0).normal(size=(16, 16))
    assert estimate_inverse(latents @ rotation.T, latents) == pytest.approx(rotation, abs=1e-9)


@pytest.mark.parametrize("name", GENERATORS)
def test_each_timed_generator_is_uniform_on_the_rotations(name):
    rotations = np.asarray(torch.as_tensor(GENERATORS[name](3, range(600))).cpu(), float)
    assert np.linalg.det(rotations) == pytest.approx(1, abs=1e-5)
    # By Archimedes' theorem, a coordinate of a uniform point on the sphere is uniform on [-1, 1].
    for index in range(3):
        assert kstest(rotations[:, index, index], "uniform", (-1, 2)).pvalue > 0.001


def test_lpips_uses_the_given_backbone(tmp_path, monkeypatch):
    lpips = pytest.importorskip("lpips")
    torch.manual_seed(0)
    alexnet = torchvision.models.alexnet()
    torch.save(alexnet.features.state_dict(prefix="features."), tmp_path / "alexnet.pth")
    first, second = np.random.default_rng(0).integers(256, size=(2, 64, 64, 3), dtype=np.uint8)
    ours = scorer({"lpips-alexnet": tmp_path / "alexnet.pth"}).score(first, second, ["lpips"])["lpips"]

    monkeypatch.setattr(torchvision.models, "alexnet", lambda **_: alexnet)
    expected = lpips.LPIPS(net="alex", verbose=False)(lpips.im2tensor(first), lpips.im2tensor(second)).item()
    assert ours == pytest.approx(expected, rel=1e-4)

    # The same file, as the asset is made from its makers' download.
    (asset := tmp_path / "asset").mkdir()
    join_with_heads(tmp_path, asset)
    assert scorer({"lpips-alexnet": asset}).score(first, second, ["lpips"])["lpips"] == ours
