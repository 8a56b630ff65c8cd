"""The editors, the embedding attack, the describers and the metrics, against the CPU's answer.

These are miniatures on a real GPU too, but for ResNet-18 and AlexNet: HiDream alone would take 60 GB.
"""

import numpy as np
import pytest
import torch
from skimage import data
from torchvision.models import alexnet

from attacks.adversarial.embedding import EmbeddingAttack
from latentseal.cards.building import build_part
from latentseal.cards.references import find_references
from latentseal.cards.registry import Registry
from latentseal.descriptions.captions import Captioner
from latentseal.descriptions.detector import Detector
from latentseal.metrics.lpips import Lpips
from latentseal.metrics.text import sentence_similarity
from latentseal.miniatures.editors import MiniatureEditor
from latentseal.miniatures.models import MiniatureDetector, MiniatureResNet
from latentseal.support.device import pick_device
from tests.miniatures import blip, florence, save_captioner

PHOTO = data.chelsea()[::3, ::3].copy()
GPU_ATTACKS = {name: card.attack for name, card in Registry().attacks.items() if card.attack.gpu}


@pytest.mark.parametrize("name", GPU_ATTACKS)
def test_an_editor_edits_as_on_the_cpu(name, models, on_both):
    part, editor = GPU_ATTACKS[name], name.replace("magicbrush", "ip2p")
    folder = str(models.build(editor, MiniatureEditor(editor=editor)))
    changes = {key: folder for key, value in part.args.items() if find_references(value)} | {"size": 64}
    changes |= {"steps": 2} if "instructions" in part.args else {}
    attack = part.with_args(changes, name)
    edited, on_cpu = on_both(lambda: build_part(attack)(PHOTO, np.random.default_rng(0)).astype(float))
    # The GPU works in half precision, so the measure is how far the edit moves the photo.
    assert np.abs(edited - on_cpu).mean() < 0.1 * np.abs(on_cpu - PHOTO).mean()


def test_the_embedding_attack_moves_the_features_as_far_as_on_the_cpu(models, on_both):
    folder = str(models.build("resnet", MiniatureResNet()))

    def attacked():
        return EmbeddingAttack(folder, 8, steps=3, device=str(pick_device()))(PHOTO, np.random.default_rng(0))

    judge = EmbeddingAttack(folder, 8)
    images = np.stack([PHOTO, *on_both(attacked)])
    start, on_gpu, on_cpu = judge.features(torch.tensor(images).permute(0, 3, 1, 2))
    assert np.abs(images[1].astype(int) - PHOTO).max() == 8
    assert on_gpu.dist(start).item() == pytest.approx(on_cpu.dist(start).item(), rel=0.1)


@pytest.mark.parametrize("build", [florence, blip])
def test_a_captioner_starts_as_on_the_cpu(build, on_both, tmp_path):
    save_captioner(build, tmp_path)
    caption, on_cpu = on_both(lambda: Captioner(str(tmp_path))(PHOTO).split())
    # Half precision may turn a long search among random words.
    assert len(caption) == len(on_cpu) > 10
    assert caption[0] == on_cpu[0]


def test_the_detector_finds_what_it_finds_on_the_cpu(models, on_both):
    folder = models.build("detr", MiniatureDetector())
    found, on_cpu = on_both(lambda: Detector(folder)(PHOTO))
    assert [each.kind for each in found] == [each.kind for each in on_cpu] == ["dog", "dog"]
    np.testing.assert_allclose(
        sorted(each.box for each in found), sorted(each.box for each in on_cpu), atol=0.01
    )


def test_sentence_similarity_is_the_cpus(models, on_both, tmp_path_factory):
    def similarity():
        link = tmp_path_factory.mktemp("sbert") / "model"  # A new name, since loads are cached.
        link.symlink_to(models.modernbert)
        return sentence_similarity(models.texts[:4], models.texts[4:8], link)

    np.testing.assert_allclose(*on_both(similarity), atol=1e-4)


def test_lpips_is_the_cpus(on_both, tmp_path):
    torch.manual_seed(0)
    torch.save(alexnet().features.state_dict(prefix="features."), tmp_path / "alexnet.pth")
    marked = np.clip(PHOTO + np.random.default_rng(0).normal(0, 2, PHOTO.shape), 0, 255).astype(np.uint8)
    distance, on_cpu = on_both(lambda: Lpips(tmp_path / "alexnet.pth")([PHOTO], [marked])[0])
    assert distance == pytest.approx(on_cpu, rel=1e-4)
