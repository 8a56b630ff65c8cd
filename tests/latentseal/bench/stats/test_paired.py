import numpy as np
import pandas as pd
import pytest
from scipy import stats

from latentseal.bench.stats.paired import compare_methods, holm, mark_best, sign_flip_p, signed_ranks


def trials_of(covers, **scores):
    """`scores` maps a method to BLEU-4 values, of which 100 is an exact match."""
    shared = {"corpus": "c", "attack": "a", "cover": covers, "sample": range(len(covers))}
    trials = pd.concat(
        pd.DataFrame({**shared, "method": name, "bleu4": bleu}) for name, bleu in scores.items()
    )
    return trials.assign(exact=100.0 * (trials["bleu4"] == 100))


def result(trials, metric):
    return compare_methods(trials).set_index("metric").loc[metric]


@pytest.mark.parametrize(
    ("size", "method"), [(5, "exact"), (40, "exact"), (100, "exact"), (300, "asymptotic")]
)
def test_wilcoxon_matches_scipy(size, method):
    differences = np.random.default_rng(size).normal(0.3, size=size).round(1 if size > 100 else 8)
    expected = stats.wilcoxon(differences, method=method).pvalue
    assert sign_flip_p(signed_ranks(differences)) == pytest.approx(expected)


def test_wilcoxon_with_ties_and_zeros_matches_full_enumeration():
    differences = np.array([2, 2, -2, 0, 5, 5, 1, 0, -1, 7.0])
    expected = stats.wilcoxon(differences, method=stats.PermutationMethod()).pvalue
    assert sign_flip_p(signed_ranks(differences)) == pytest.approx(expected)


@pytest.mark.parametrize("copies", [1, 10])
def test_mcnemar_is_the_binomial_test_and_gains_nothing_from_repeats(copies):
    a, b = [100] * 9 + [0] * 2 + [100] * 5, [0] * 9 + [100] * 2 + [100] * 5
    row = result(trials_of(list(range(16)) * copies, a=a * copies, b=b * copies), "exact")
    assert row["p"] == pytest.approx(stats.binomtest(9, 11).pvalue)
    assert (row["n"], row["pairs"], row["a_better"], row["b_better"]) == (16, 16 * copies, 9, 2)
    assert row["mean_difference"] == pytest.approx(100 * 7 / 16)
    assert row["rank_biserial"] == pytest.approx(7 / 11)


def test_all_ties_give_one():
    tests = compare_methods(trials_of(range(8), a=[100] * 8, b=[100] * 8))
    assert tests[["p", "p_holm", "rank_biserial"]].to_numpy().tolist() == [[1, 1, 0]] * 2
    assert tests["winner"].isna().all()


def test_the_false_alarm_rate_holds_when_covers_favour_one_method_or_the_other():
    rng = np.random.default_rng(0)
    covers = np.repeat(np.arange(20), 10)
    runs = []
    for run in range(300):
        a, b = (100 * (rng.random(200) < rng.beta(0.4, 0.4, 20)[covers]) for _ in "ab")
        runs.append(trials_of(covers, a=a, b=b).assign(attack=run))
    assert (compare_methods(pd.concat(runs))["p"] < 0.05).mean() <= 0.07


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])


def test_only_trials_that_both_methods_ran_are_paired():
    trials = trials_of(range(10), a=[100] * 10, b=[50] * 10)
    row = result(trials[(trials["method"] == "a") | (trials["cover"] < 6)], "bleu4")
    assert (row["n"], row["p"]) == (6, 2 / 2**6)


@pytest.mark.parametrize(
    ("scores", "best"),
    [({"a": 50, "b": 100, "c": 20}, ["b"]), ({"a": 100, "b": 100, "c": 20}, []), ({"a": 100}, [])],
)
def test_best_means_significantly_ahead_of_every_rival(scores, best):
    trials = trials_of(range(20), **{name: [score] * 20 for name, score in scores.items()})
    table = mark_best(trials.drop_duplicates("method"), compare_methods(trials), ["corpus", "attack"])
    assert list(table["method"][table["bleu4_best"]]) == list(table["method"][table["exact_best"]]) == best


@pytest.mark.parametrize("metric", ["bleu4", "exact"])
def test_a_lead_on_four_messages_is_four_pieces_of_evidence(metric):
    trials = trials_of(range(60), a=[100] * 60, b=[0] * 60)
    assert result(trials, metric)["p"] < 1e-15
    assert result(trials.assign(message=trials["sample"] % 4), metric)["p"] == pytest.approx(2 / 2**4)
