import numpy as np
import pandas as pd
import pytest
from scipy import stats

from latentseal.bench.stats.intervals import (
    COSINE,
    PERCENT,
    UNIT,
    estimate,
    mean_interval,
    pooled_rate,
    quantile_interval,
)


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


def test_a_rate_on_few_messages_is_clopper_pearson_over_messages():
    messages = np.arange(200) % 10
    expected = stats.binomtest(7, 10).proportion_ci(method="exact")
    found = mean_interval(100.0 * (messages < 7), np.arange(200), PERCENT, messages)
    assert found == pytest.approx([70, 100 * expected.low, 100 * expected.high])


@pytest.mark.parametrize("messages", [np.arange(90), np.full(90, np.nan)], ids=["distinct", "unknown"])
def test_messages_that_never_recur_change_nothing(messages):
    values, covers = np.random.default_rng(4).random(90), np.arange(90) % 30
    assert mean_interval(values, covers, UNIT, messages) == mean_interval(values, covers, UNIT)


def test_crossed_errors_add_as_the_variance_of_a_full_grid_does():
    rng = np.random.default_rng(5)
    rows, columns = rng.normal(size=(300, 1)), rng.normal(size=(1, 200))
    grid = rows + columns + rng.normal(size=(300, 200))
    covers, messages = np.indices(grid.shape).reshape(2, -1)
    _, low, high = mean_interval(grid.ravel(), covers, None, messages)
    assert (high - low) / 2 == pytest.approx(1.96 * np.sqrt(rows.var() / 300 + columns.var() / 200), rel=0.1)


def test_estimate_uses_the_messages_of_each_group():
    trials = pd.DataFrame({"split": ["few"] * 40 + ["many"] * 40, "cover": [*range(40)] * 2, "x": 100.0})
    trials["message"] = [*"abcd" * 10, *map(str, range(40))]
    lows = estimate(trials, ["split"], {"x": PERCENT})["x_low"]
    assert list(lows) == pytest.approx([100 * 0.025 ** (1 / 4), 100 * 0.025 ** (1 / 40)])


def test_a_score_follows_its_spread_and_one_cover_has_none():
    assert mean_interval(np.full(200, 0.9995), np.arange(200), COSINE) == pytest.approx([0.9995] * 3)
    values = np.array([0.90, 0.91, 0.93])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values, np.arange(3), COSINE)[1:] == pytest.approx(expected)
    assert mean_interval(values, np.zeros(3), COSINE)[1:] == pytest.approx([-1, 1])
    assert np.isnan(mean_interval(values, np.zeros(3), None)[1:]).all()


def test_a_pooled_rate_is_clopper_pearson_unless_covers_differ():
    expected = stats.binomtest(40, 4000).proportion_ci(method="exact")
    assert pooled_rate(np.full(4, 10), np.full(4, 1000)) == pytest.approx([0.01, *expected])
    assert pooled_rate(np.array([40, 0, 0, 0]), np.full(4, 1000))[2] > 3 * expected.high
