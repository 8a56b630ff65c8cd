"""Each attack breaks a watermark that is weak in its way, and does not when it is turned off."""

import cv2
import numpy as np
import pandas as pd
import pytest
import torch

from attacks.adversarial.embedding import EmbeddingAttack
from attacks.adversarial.spectral import SpectralAttack
from latentseal import LatentSealError, assets
from latentseal.bench import evaluate
from latentseal.bench.arguments import covers_from
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import MethodSpec, Protocol, benchmark_key
from latentseal.bench.studies.adversarial import Adversarial
from latentseal.bench.studies.adversarial.measurement import measure
from latentseal.bench.studies.in_memory import MemoryContext
from latentseal.protocols import Extraction, PayloadSpec

SIDE, BITS = 128, 32


def photos(count, side=SIDE):
    rng = np.random.default_rng(0)
    smooth = [
        cv2.resize(rng.uniform(60, 190, (4, 4, 3)), (side, side), interpolation=2) for _ in range(count)
    ]
    return [(each + rng.normal(0, 2, each.shape)).astype(np.uint8) for each in smooth]


class Additive:
    """Adds the same pattern for the same bits, whatever the photo. It repeats every `tile` pixels."""

    def __init__(self, tile=SIDE):
        tiles = np.random.default_rng(1).choice([-1.0, 1.0], (BITS, tile, tile))
        self.patterns = np.tile(tiles, (1, SIDE // tile + 1, SIDE // tile + 1))[:, :SIDE, :SIDE]

    def embed(self, covers, payloads, psnr):
        marks = np.tensordot(payloads, self.patterns, 1) / BITS**0.5
        return [cover + mark[..., None] for cover, mark in zip(covers, marks, strict=True)]

    def extract(self, images):
        grey = [cv2.resize(image.mean(axis=2), (SIDE, SIDE)) for image in images]
        return np.tensordot([each - cv2.blur(each, (7, 7)) for each in grey], self.patterns, ([1, 2], [1, 2]))


def context_of(evaluator, covers, corpus, texts=()):
    return MemoryContext.model_construct(
        evaluator=evaluator,
        protocol=Protocol(seed=0, psnr=42),
        photos=covers_from(covers, 0),
        corpus=corpus,
        texts=texts,
        pair_count=len(covers),
    )


def trials(channel, count=12, side=SIDE, bits=BITS, **settings):
    evaluator = Evaluator(
        MethodSpec(name="weak", payload=PayloadSpec("bits", bits)), built={"channel": channel}
    )
    study = Adversarial(size=side, **settings)
    return measure(study, context_of(evaluator, photos(count, side), "random"))


def read(rows, **where):
    """The share that is read, by strength."""
    for column, value in where.items():
        rows = rows[rows[column] == value]
    return rows.groupby("strength")["read"].mean().to_dict()


def test_averaging_removes_and_forges_a_mark_that_ignores_its_photo():
    rows = trials(Additive(), 40, attacks=["averaging"], pairs=6, photos=[16], strengths=[0, 1])
    for box in ("grey box", "black box"):
        assert read(rows, threat="removal", variant=f"{box}, one message") == {0: 1, 1: 0}
        assert read(rows, threat="forgery", variant=f"{box}, one message") == {0: 0, 1: 1}
    # Random payloads average out.
    assert read(rows, threat="removal", variant="grey box, many messages") == {0: 1, 1: 1}
    assert read(rows, threat="forgery", variant="grey box, many messages") == {0: 0, 1: 0}


def test_the_attacker_gets_no_victims_photo_and_no_more_photos_than_there_are():
    marked = []

    class Watched(Additive):
        def embed(self, covers, payloads, psnr):
            marked.extend(
                next(n for n, each in enumerate(photos(10)) if (each == cover).all()) for cover in covers
            )
            return super().embed(covers, payloads, psnr)

    rows = trials(Watched(), 10, attacks=["averaging"], pairs=99, photos=[64], strengths=[1])
    assert set(rows["cover"].astype(int)) == {0, 1, 2, 3, 4} and set(rows["photos"]) == {2}
    assert sorted(marked) == sorted(2 * [0, 1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("tile", [16, 21])
def test_the_spectral_attack_removes_a_tiled_mark_of_any_period(tile):
    rows = trials(Additive(tile), attacks=["spectral"], strengths=[0, 2])
    assert read(rows) == {0: 1, 2: 0}
    assert rows["attack_psnr"].min() > 33


def test_the_spectral_attack_leaves_alone_what_does_not_repeat_and_cancels_a_sine_wave():
    assert read(trials(Additive(), attacks=["spectral"], strengths=[2])) == {2: 1}
    photo = photos(1, 160)[0][:120]
    wave = 4 * np.cos(2 * np.pi * (np.arange(120)[:, None] * 17 / 120 + np.arange(160) * 31 / 160))
    cleaned = SpectralAttack()(np.rint(photo + wave[..., None]).astype(np.uint8), None)
    assert np.abs(cleaned - photo.astype(float)).mean() < 0.3
    assert SpectralAttack()(np.zeros((5, 9, 3), np.uint8), None).shape == (5, 9, 3)


def test_overwriting_removes_an_additive_mark_unless_it_is_far_too_faint():
    assert read(trials(Additive(), attacks=["overwrite"], psnrs=[55, 36])) == {55: 1, 36: 0}


def test_overwriting_uses_another_key_and_another_message():
    sealed = []

    class Whole:
        def embed(self, covers, texts, key, psnr):
            sealed.extend((key, text) for text in texts)
            return Additive().embed(covers, np.ones((len(covers), BITS)), psnr)

        def extract(self, images, key):
            return [Extraction("a", None, key == benchmark_key(0))] * len(images)

    evaluator, study = (
        Evaluator(MethodSpec(name="whole"), built={"method": Whole()}),
        Adversarial(attacks=["overwrite"], size=SIDE),
    )
    rows = measure(study, context_of(evaluator, photos(4), "c", [*"abcd"]))
    assert {text for key, text in sealed if key == benchmark_key(0)} == {"a", "b"}
    assert {text for key, text in sealed if key != benchmark_key(0)} in ({"c"}, {"d"}, {"c", "d"})
    assert rows["trusted"].all()


@pytest.mark.slow
def test_the_embedding_attack_removes_a_mark_that_lives_in_the_features():
    model = str(assets.locate("resnet-18"))
    attack = EmbeddingAttack(model, 4, steps=5)
    directions = torch.randn(512, 16, generator=torch.Generator().manual_seed(0))
    directions -= directions.mean(0)

    def soft(levels):
        return attack.features(levels.permute(2, 0, 1)[None]) @ directions

    class InFeatures:
        def embed(self, covers, payloads, psnr):
            cover, change = torch.tensor(covers[0]).float(), torch.zeros(covers[0].shape, requires_grad=True)
            optimiser = torch.optim.Adam([change], 0.5)
            for _ in range(20):
                optimiser.zero_grad()
                (1 - soft(cover + change) * torch.tensor(payloads)).relu().sum().backward()
                optimiser.step()
                change.data *= 2 / change.data.std()  # 42 dB
            return [(cover + change).detach().numpy()]

        def extract(self, images):
            return np.vstack([soft(torch.tensor(image).float()).numpy() for image in images])

    rows = trials(InFeatures(), 4, 224, 16, attacks=["adv-embedding-5-steps"], epsilons=[0, 4], model=model)
    assert read(rows) == {0: 1, 4: 0}

    # It is the gradient that does it: noise of the same size moves the features far less.
    rng, (photo,) = np.random.default_rng(0), photos(1, 224)
    attacked, noisy = attack(photo, rng), photo + rng.choice([-4, 4], photo.shape)
    start, *moved = (attack.features(attack._batch(each)) for each in (photo, attacked, noisy))
    assert np.abs(attacked.astype(int) - photo).max() == 4
    assert (moved[0] - start).norm() > 3 * (moved[1] - start).norm()


def test_the_tables_give_the_least_damage_that_removes_half_and_the_forgeries_with_intervals():
    run = evaluate(
        {"weak": Additive()}, photos(24), attacks=["overwrite", "averaging"], cover_size=SIDE, progress=False
    )
    assert set(run.trials["attack"]) == {"identity"}
    table = run.table("removal")
    rows = table[table["attack"] == "overwrite"].set_index("setting")
    assert rows.loc["none", "read"] == 100 and pd.isna(rows.loc["none", "attack_psnr"])
    assert rows["attack_psnr"]["36 dB"] == pytest.approx(36, abs=0.1)
    halving = rows["attack_psnr"][rows["read"] <= 50]
    assert 0 < len(halving) < 5 and set(rows["psnr_removing_half"]) == {halving.max()}
    spared = table.query("variant == 'grey box, many messages' and photos == 6 and strength == 1")
    assert spared["read"].item() == 100
    forged = (
        run.table("forgery").query("variant == 'grey box, one message' and photos == 4").set_index("setting")
    )
    assert forged["trusted"][["none", "×1"]].tolist() == [0, 100]
    assert 60 < forged["trusted_low"]["×1"] < 100


@pytest.mark.parametrize(
    ("attack", "count", "said"),
    [
        ("spectral+jpeg_80", 4, "cannot be part of a chain"),
        ("spectrl", 4, "spectral"),
        ("overwrite", 3, "at least 4 covers"),
    ],
)
def test_mistakes_are_named(attack, count, said):
    with pytest.raises(LatentSealError, match=said):
        evaluate(Additive(), photos(count), attacks=attack, progress=False)
