import numpy as np
import pandas as pd
import pytest
from scipy import stats

from latentseal.bench.stats.intervals import PERCENT, UNIT, estimate, mean_interval, quantile_interval


@pytest.mark.parametrize(("hits", "size"), [(0, 1), (0, 4), (4, 4), (1, 64), (30, 64), (2000, 2000)])
@pytest.mark.parametrize("copies", [1, 7])
def test_a_rate_is_clopper_pearson_over_covers_however_often_they_repeat(hits, size, copies):
    values = np.tile(100.0 * (np.arange(size) < hits), copies)
    expected = stats.binomtest(hits, size).proportion_ci(method="exact")
    found = mean_interval(values, np.tile(np.arange(size), copies), PERCENT)
    assert found == pytest.approx([100 * hits / size, 100 * expected.low, 100 * expected.high], abs=1e-6)


def test_the_closed_form_agrees_with_resampling():
    rng = np.random.default_rng(0)
    values = rng.beta(5, 1, 40)
    weights = rng.dirichlet(np.ones(41), 100_000)
    low, high = (np.quantile(weights @ np.append(values, end), at) for end, at in ((0, 0.025), (1, 0.975)))
    assert mean_interval(values, np.arange(40), UNIT)[1:] == pytest.approx([low, high], abs=0.005)


@pytest.mark.parametrize(("a", "b"), [(0.3, 0.3), (1, 0.03), (5, 5)])
def test_coverage_holds_when_covers_differ_in_difficulty_and_size(a, b):
    rng = np.random.default_rng(1)
    held = 0
    for _ in range(500):
        covers = np.repeat(np.arange(30), rng.integers(1, 20, 30))
        hits = rng.random(len(covers)) < rng.beta(a, b, 30)[covers]
        _, low, high = mean_interval(hits.astype(float), covers, UNIT)
        held += low <= a / (a + b) <= high
    assert held / 500 >= 0.94


def test_grouped_estimates_match_single_ones_and_skip_nulls():
    rng = np.random.default_rng(2)
    trials = pd.DataFrame({"size": rng.choice(list("cab"), 300), "cover": rng.integers(0, 20, 300)})
    trials["x"] = pd.Series(rng.normal(size=300)).where((trials["size"] != "c") & (rng.random(300) > 0.1))
    table = estimate(trials, ["size"], {"x": None}).set_index("size")
    for name in "ab":
        part = trials[trials["size"] == name].dropna()
        expected = mean_interval(part["x"].to_numpy(), part["cover"].to_numpy(), None)
        assert list(table.loc[name, ["x", "x_low", "x_high"]]) == pytest.approx(expected)
        assert table.loc[name, "x"] == pytest.approx(part["x"].mean())
    assert np.isnan(table.loc["c", "x"])


def test_a_median_interval_is_near_the_order_statistic_one():
    values = np.random.default_rng(3).normal(size=400)
    expected = stats.quantile_test(values, p=0.5).confidence_interval()
    found = quantile_interval(np.tile(values, 3), np.tile(np.arange(400), 3), 0.5)
    assert found == pytest.approx([np.median(values), *expected], abs=0.015)
