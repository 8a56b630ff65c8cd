"""The simulations behind docs/statistics.md: a few designs always, and all of them in the full suite."""

import pytest

from benchmarks.interval_coverage import (
    MESSAGES,
    SIZES,
    Design,
    auc,
    cosine,
    median,
    rate,
    rejections,
    trainings,
)


def test_repeated_messages_need_their_own_clusters():
    assert rate(Design(200, 200, 10, runs=300), 70, by_message=False).coverage < 0.75
    assert rate(Design(200, 200, 10, runs=300), 70).coverage >= 0.95
    assert median(Design(200, 200, 10, runs=100)).coverage >= 0.92


def test_a_score_is_narrow_without_collapses_and_covered_with_them():
    steady = cosine(Design(34, 64, None, runs=500))
    assert steady.coverage >= 0.93 and steady.width < 0.005
    assert cosine(Design(34, 64, None, runs=500), collapses=0.1).coverage >= 0.93


def test_the_interval_over_seeds_covers_the_spread_between_trainings_and_pooling_does_not():
    assert trainings(Design(200, 200, None, runs=300), 70, 3, 0.3, over_seeds=False).coverage < 0.8
    assert trainings(Design(200, 200, None, runs=300), 70, 3, 0.3).coverage >= 0.93
    assert trainings(Design(200, 200, None, runs=300), 70, 3, 0).width < 20


def test_an_auc_with_few_negatives_is_covered_and_says_something():
    assert auc(Design(34, 64, 10, runs=100), truth=0.9, wrong=0.01).coverage >= 0.92
    assert auc(Design(34, 64, None, runs=30), truth=0.999, wrong=0.01).width < 0.2


@pytest.mark.parametrize("test", ["wilcoxon", "mcnemar"])
def test_paired_tests_keep_their_level_and_find_a_lead_when_messages_repeat(test):
    assert rejections(Design(34, 64, 10, runs=200), test, by_message=False) > 0.12
    assert rejections(Design(34, 64, 10, runs=200), test) <= 0.07
    assert rejections(Design(34, 64, 10, runs=100), test, lead=1.0) > 0.5


@pytest.mark.full
@pytest.mark.parametrize("messages", MESSAGES)
@pytest.mark.parametrize(("covers", "pairs"), SIZES)
def test_every_design(covers, pairs, messages):
    design = Design(covers, pairs, messages, runs=500)
    found = [rate(design, 70), rate(design, 99), cosine(design), cosine(design, 0.1), median(design)]
    found += [auc(design, truth, wrong) for truth in (0.9, 0.99) for wrong in (0.2, 0.01)]
    # Three standard errors of a share of 500 runs.
    assert min(each.coverage for each in found) >= (0.92 if messages != 3 else 0.9)
    assert max(rejections(design, test) for test in ("wilcoxon", "mcnemar")) <= 0.08
