"""The speed of each visibility metric, and of RivaGAN, on a 512x512 photo."""

import itertools

import numpy as np
import pytest
from skimage import data

import attacks
from latentseal.cards.building import build_channel
from latentseal.cards.registry import Registry
from latentseal.metrics import Scorer
from latentseal.metrics.catalog import IMAGE_METRICS
from latentseal.metrics.image import jpeg_reference

PHOTO = data.astronaut()
BITS = np.random.default_rng(0).choice(np.float32([-1, 1]), (1, 32))


@pytest.mark.parametrize("covers", [1, 2], ids=["same cover", "new cover"])
@pytest.mark.parametrize("metric", IMAGE_METRICS)
def test_a_score(benchmark, metric, covers):
    scorer = Scorer()
    pairs = itertools.cycle(
        [(cover, jpeg_reference(cover)) for cover in (PHOTO, PHOTO[::-1].copy())[:covers]]
    )
    scores = benchmark.pedantic(lambda: scorer.score(*next(pairs), [metric]), rounds=5, warmup_rounds=1)
    coarse = attacks.distortion("jpeg_30")(PHOTO, np.random.default_rng(0))
    perfect, worse = (scorer.score(PHOTO, image, [metric])[metric] for image in (PHOTO, coarse))
    assert min(perfect, worse) < scores[metric] < max(perfect, worse)


def test_rivagan_embeds(benchmark):
    channel = build_channel(Registry().method("rivagan"))
    marked = benchmark.pedantic(channel.embed, ([PHOTO], BITS, 42), rounds=3, warmup_rounds=1)
    soft = channel.extract([marked[0].round().clip(0, 255).astype(np.uint8)])
    assert np.mean(np.sign(soft) == BITS) > 0.9


def test_rivagan_reads(benchmark):
    channel = build_channel(Registry().method("rivagan"))
    marked = channel.embed([PHOTO], BITS, 42)[0].round().clip(0, 255).astype(np.uint8)
    soft = benchmark.pedantic(channel.extract, ([marked],), rounds=3, warmup_rounds=1)
    assert np.mean(np.sign(soft) == BITS) > 0.9
