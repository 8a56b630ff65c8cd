import sys
from types import ModuleType

import numpy as np
import pytest
from scipy import stats

from latentseal.bench.stats.payloads import LEVELS, capacity, detection_threshold, log10_p_bits, null_counts
from latentseal.errors import LatentSealError
from latentseal.metrics.bits import payload_scores


def test_the_scores_are_videoseals(monkeypatch):
    import torch

    # Its SSIM's package is not installed, and no bit metric uses it.
    monkeypatch.setitem(sys.modules, "pytorch_msssim", ModuleType("pytorch_msssim"))
    from videoseal.evals import metrics

    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (12, 64))
    soft = (2 * sent - 1) * np.linspace(-1, 5, 12)[:, None] + rng.normal(size=sent.shape)
    theirs = torch.tensor(soft), torch.tensor(sent)
    accuracy = payload_scores(sent, soft, "bits")["bit_accuracy"]
    assert accuracy == pytest.approx(metrics.bit_accuracy(*theirs).numpy())
    assert log10_p_bits(accuracy, 64) == pytest.approx(np.log10(metrics.pvalue(*theirs).numpy()), abs=1e-9)
    assert capacity(accuracy, 64) == pytest.approx(metrics.capacity(*theirs).numpy(), abs=1e-4)


def test_scores_by_hand():
    soft = [2.0, -2.0, 1.0, np.nan]
    for sent in ([1, 0, 0, 1], [1, -1, -1, 1]):
        assert payload_scores(sent, soft, "bits") == pytest.approx({"bit_accuracy": 0.5, "cosine": 0.5})
    assert payload_scores([0.6, -0.8], [3, 0], "vector") == pytest.approx({"bit_accuracy": 1, "cosine": 0.6})
    assert log10_p_bits(1.0, 4096) == pytest.approx(-4096 * np.log10(2))


@pytest.mark.parametrize("level", LEVELS)
def test_thresholds_are_the_least_that_keep_the_level(level):
    needed, chance = detection_threshold("bits", 48, level)
    assert chance == pytest.approx(stats.binom.sf(needed - 1, 48, 0.5))
    assert chance <= level < stats.binom.sf(needed - 2, 48, 0.5)
    # Half of one plus the cosine with a random direction follows a symmetric beta law.
    cosine, _ = detection_threshold("vector", 256, level)
    assert cosine == pytest.approx(2 * stats.beta.isf(level, 127.5, 127.5) - 1)
    assert np.isnan(detection_threshold("bits", 16, level)[0]) == (level < 2**-16)


@pytest.mark.parametrize(("kind", "size"), [("bits", 32), ("bits", 100), ("vector", 64)])
def test_random_payloads_are_accepted_as_often_as_promised(kind, size):
    rng = np.random.default_rng(1)
    counts = sum(null_counts(rng.normal(1, 1, size), kind, rng).set_index("level") for _ in range(20))
    for level in LEVELS:
        expected = counts["trials"][level] * detection_threshold(kind, size, level)[1]
        assert abs(counts["accepted"][level] - expected) < 5 * np.sqrt(expected) + 2


def test_bad_input_gets_one_line():
    with pytest.raises(LatentSealError, match="'bits' or 'vector'"):
        payload_scores([1], [1], "bytes")
    with pytest.raises(LatentSealError, match="was read as"):
        payload_scores([1, 0], [1], "bits")
    with pytest.raises(LatentSealError, match="One reading"):
        null_counts(np.ones((2, 8)), "bits", np.random.default_rng(0))
