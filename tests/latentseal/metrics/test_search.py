from unittest.mock import Mock

import numpy as np
import pytest
from skimage import data

from latentseal.errors import LatentSealError
from latentseal.metrics import Budget, Scorer, hold_to_budget
from latentseal.metrics.catalog import built_in
from latentseal.watermark.lite.channel import LiteChannel
from latentseal.watermark.strength import OwnStrength, match_psnr, measure_psnr

COVER = data.astronaut()[:192, 128:320]
NOISE = np.random.default_rng(0).normal(size=COVER.shape)
SCORER = Scorer()
each_budget = pytest.mark.parametrize(
    "budget",
    [Budget(cvvdp=9.88), Budget(lpips=0.002), Budget(ssimulacra2=88)],
    ids=lambda budget: budget.metric,
)


def assert_meets(cover, image, budget):
    score, perfect = (
        SCORER.score(cover, image, [budget.metric])[budget.metric],
        built_in(budget.metric).metric.perfect,
    )
    assert score - perfect == pytest.approx(budget.target - perfect, rel=0.02)


@each_budget
@pytest.mark.parametrize(("version", "most_calls", "scaled_db"), [(1, 5, 0.1), (2, 8, 6)])
def test_a_channel_that_tunes_its_mark_is_asked_at_the_psnr_found(budget, version, most_calls, scaled_db):
    """Version 2's scores jump where its faint mark gives way to its strong one."""
    payload = NOISE.reshape(1, -1)[:, :256]
    embed = Mock(side_effect=lambda psnr: LiteChannel(version).embed([COVER], payload, psnr)[0])
    image = hold_to_budget(COVER, embed, budget, SCORER)
    assert_meets(COVER, image, budget)
    assert embed.call_count <= most_calls
    assert embed.call_args.args[0] == pytest.approx(measure_psnr(COVER, image), abs=scaled_db)


@each_budget
def test_a_channel_that_ignores_the_psnr_is_scaled(budget):
    embed, scorer = Mock(return_value=COVER + 9 * NOISE), Mock(wraps=SCORER)
    image = hold_to_budget(COVER, embed, budget, scorer)
    assert_meets(COVER, image, budget)
    assert embed.call_count <= 2
    assert scorer.score.call_count <= 5
    assert np.corrcoef((image - COVER.astype(float)).ravel(), NOISE.ravel())[0, 1] > 0.8


@each_budget
@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_mark_of_whole_levels_on_a_flat_image_meets_the_budget(budget, level):
    flat = np.full((96, 96, 3), level, np.uint8)
    mark = flat + np.sign(NOISE[:24, :24, :1]).repeat(4, axis=0).repeat(4, axis=1)
    assert_meets(flat, hold_to_budget(flat, lambda psnr: mark, budget, SCORER), budget)


def test_a_budget_between_two_of_a_methods_steps_is_met():
    def embed(psnr):
        return COVER + (NOISE if psnr > 42 else NOISE[::2, ::2].repeat(2, axis=0).repeat(2, axis=1))

    sides = [SCORER.score(COVER, match_psnr(COVER, embed(psnr), 42), ["ssimulacra2"]) for psnr in (41, 43)]
    budget = Budget(ssimulacra2=0.8 * sides[0]["ssimulacra2"] + 0.2 * sides[1]["ssimulacra2"])
    assert_meets(COVER, hold_to_budget(COVER, embed, budget, SCORER), budget)


def test_a_psnr_budget_is_match_psnr():
    embed = Mock(return_value=COVER + NOISE)
    image = hold_to_budget(COVER, embed, Budget(psnr=38), SCORER)
    np.testing.assert_array_equal(image, match_psnr(COVER, COVER + NOISE, 38))
    embed.assert_called_once_with(38)


def test_native_only_rounds_and_clips():
    embed = Mock(return_value=COVER + 30 * NOISE)
    image = hold_to_budget(COVER, embed, Budget.model_validate("native"), SCORER, start_psnr=45)
    np.testing.assert_array_equal(
        image, (COVER + 30 * NOISE).round().clip(0, 255).astype(np.uint8), strict=True
    )
    embed.assert_called_once_with(45)
    assert isinstance(embed.call_args.args[0], OwnStrength)


@pytest.mark.parametrize(
    ("side", "gain", "budget", "problem"),
    [
        (64, 1, Budget(cvvdp=1), "cannot be held to ColorVideoVDP 1 "),
        (64, 0, Budget(cvvdp=9.88), "cannot be scaled"),
        (30, 1, Budget(lpips=0.002), "at least 31 pixels"),
    ],
)
def test_an_unreachable_budget_is_refused(side, gain, budget, problem):
    cover = COVER[:side, :side]
    with pytest.raises(LatentSealError, match=problem):
        hold_to_budget(cover, lambda psnr: cover + gain * NOISE[:side, :side], budget, SCORER)


def test_a_budget_in_the_middle_of_a_wide_step_is_met():
    """The lite mark's two kinds are about 9 dB apart in ColorVideoVDP, at one PSNR."""
    cover, payload = np.ascontiguousarray(data.astronaut()[::2, ::2]), NOISE.reshape(1, -1)[:, :256]

    def embed(psnr):
        return LiteChannel().embed([cover], payload, psnr)[0]

    strong, faint = (10 - SCORER.score(cover, embed(psnr), ["cvvdp"])["cvvdp"] for psnr in (42.49, 42.51))
    assert strong > 4 * faint
    budget = Budget(cvvdp=10 - (strong * faint) ** 0.5)
    assert_meets(cover, hold_to_budget(cover, embed, budget, SCORER), budget)
