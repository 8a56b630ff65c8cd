import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score, roc_curve

from latentseal.bench.stats.detection import auc_interval, negatives_needed, threshold_curve, threshold_for


def test_auc_matches_scikit_learn_with_ties():
    rng = np.random.default_rng(0)
    positive = rng.random(500) < 0.7
    scores = (rng.normal(size=500) + positive).round()
    assert auc_interval(scores, positive, np.arange(500) % 25)[0] == pytest.approx(
        roc_auc_score(positive, scores)
    )


def test_auc_interval_covers_the_truth_when_covers_differ():
    rng = np.random.default_rng(1)
    covers = np.repeat(np.arange(30), 20)
    truth = stats.norm.cdf(1.5 / np.sqrt(2 + 2 * 0.7**2))
    held = 0
    for _ in range(300):
        positive = rng.random(600) < 0.7
        scores = (
            rng.normal(size=600)
            + 1.5 * positive
            + np.where(positive, 0.7, -0.7) * rng.normal(size=30)[covers]
        )
        _, low, high = auc_interval(scores, positive, covers)
        held += low <= truth <= high
    assert held / 300 >= 0.94


def test_perfect_separation_keeps_an_interval_and_one_class_has_none():
    scores = np.arange(20.0)
    area, low, high = auc_interval(scores, scores > 9, np.arange(20))
    assert low < 0.9 < area == high == 1
    assert np.isnan(auc_interval(scores, scores >= 0, np.arange(20))).all()


@pytest.mark.parametrize(("target", "threshold"), [(1e-4, 99), (0.01, 98), (0.1, 89), (0.29, 70)])
def test_the_threshold_lets_through_no_more_than_the_target(target, threshold):
    assert threshold_for(np.arange(100.0), target) == threshold


def test_negatives_needed_is_the_least_that_bounds_the_rate():
    needed = negatives_needed(1e-4)
    assert stats.binom.pmf(0, needed, 1e-4) <= 0.05 < stats.binom.pmf(0, needed - 1, 1e-4)


def test_the_curve_is_scikit_learns_with_ties():
    rng = np.random.default_rng(2)
    positive = rng.random(300) < 0.7
    scores, rates = (3 * rng.normal(size=300) + 3 * positive).round(), np.geomspace(0.01, 1, 20)
    fpr, tpr, _ = roc_curve(positive, scores, drop_intermediate=False)
    found = [(scores[positive] > cut).mean() for cut in threshold_curve(scores, positive, rates)]
    assert found == pytest.approx([tpr[fpr <= rate + 1e-12].max() for rate in rates])
