from collections import Counter

import numpy as np
import pytest

from latentseal.bench.runner.tally import Tally, time_left


def replay(jobs):
    """Run (rule, seconds) one after another, and give each estimate with the true time left."""
    tally = Tally(Counter(rule for rule, _ in jobs))
    now, end = 0, sum(seconds for *_, seconds in jobs)
    for number, (rule, seconds) in enumerate(jobs[:-1]):
        tally.start(number, rule, "", "log", now)
        tally.finish(number, now := now + seconds)
        yield tally.seconds_left(now, now), end - now


def test_slow_downloads_at_the_start_give_no_estimate_and_every_later_one_is_within_a_factor_of_two():
    rng = np.random.default_rng(0)
    jobs = [("fetch", 5)] * 4 + [("transmit", rng.uniform(30, 70)) for _ in range(12)]
    found = list(replay(jobs))
    assert [estimate for estimate, _ in found[:4]] == [None] * 4
    ratios = [estimate / truth for estimate, truth in found if estimate is not None]
    assert len(ratios) >= 6
    assert 0.5 < min(ratios) <= max(ratios) < 2


def test_many_like_jobs_give_the_true_time():
    estimate, truth = list(replay([("transmit", 10)] * 200))[100]
    assert estimate == pytest.approx(truth, rel=0.02)


def test_the_share_done_starts_at_nothing_and_stays_short_of_all_while_a_job_runs():
    tally = Tally({"pair": 2})
    tally.start(0, "pair", "", "log", now=0)
    assert tally.share_done(now=5) == 0
    tally.finish(0, now=10)
    tally.start(1, "pair", "", "log", now=10)
    assert 0.5 < tally.share_done(now=1e6) < 1
    tally.finish(1, now=15)
    assert tally.share_done(now=15) == 1


def test_time_left_is_in_round_units():
    assert time_left(600) == "about 10 min left"
    assert time_left(7200) == "about 2.0 h left"
    assert "not known" in time_left(None)


def test_there_is_no_estimate_until_each_study_has_been_timed():
    jobs = [("transmit", 10)] * 20 + [("measure", 1), ("measure", 100)] + [("transmit", 10)] * 40
    estimates = [estimate for estimate, _ in replay(jobs)]
    assert estimates[:21] == [None] * 21
    assert 0.5 < estimates[22] / 390 < 2
