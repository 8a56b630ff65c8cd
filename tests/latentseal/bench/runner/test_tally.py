import numpy as np
import pytest

from latentseal.bench.runner.tally import JobState, Tally, time_left


def replay(jobs):
    """Run (stage, cost, seconds) one after another, and give each estimate with the true time left."""
    tally = Tally(JobState(number, stage, cost, "") for number, (stage, cost, _) in enumerate(jobs))
    now, end = 0, sum(seconds for *_, seconds in jobs)
    for job, (*_, seconds) in zip(tally.jobs.values(), jobs[:-1], strict=False):
        job.started, job.seconds, now = now, seconds, now + seconds
        yield tally.seconds_left(now, now), end - now


def test_slow_downloads_at_the_start_give_no_estimate_and_every_later_one_is_within_a_factor_of_two():
    rng = np.random.default_rng(0)
    jobs = [("fetch", 1, 5)] * 4 + [("transmit", 60, rng.uniform(30, 70)) for _ in range(12)]
    found = list(replay(jobs))
    assert [estimate for estimate, _ in found[:4]] == [None] * 4
    ratios = [estimate / truth for estimate, truth in found if estimate is not None]
    assert len(ratios) >= 6
    assert 0.5 < min(ratios) <= max(ratios) < 2


def test_many_like_jobs_give_the_true_time():
    estimate, truth = list(replay([("transmit", 60, 10)] * 200))[100]
    assert estimate == pytest.approx(truth, rel=0.02)


def test_the_share_done_starts_at_nothing_and_stays_short_of_all_while_a_job_runs():
    jobs = [JobState(0, "a", 1, "", 0, 10), JobState(1, "a", 1, "", 10)]
    assert Tally(jobs[1:]).share_done(now=15) == 0
    assert 0.5 < Tally(jobs).share_done(now=1e6) < 1
    assert Tally(jobs[:1]).share_done(now=15) == 1


def test_time_left_is_in_round_units():
    assert time_left(600) == "about 10 min left"
    assert time_left(7200) == "about 2.0 h left"
    assert "not known" in time_left(None)


def test_there_is_no_estimate_until_each_study_has_been_timed():
    jobs = [JobState(number, "transmit", 60, "", number, 1) for number in range(20)]
    jobs += [JobState(20 + number, "measure", 40, "", kind="tamper") for number in range(8)]
    assert Tally(jobs).seconds_left(20, 20) is None
    jobs[20].started, jobs[20].seconds = 20, 100
    assert 0.5 < Tally(jobs).seconds_left(120, 120) / 700 < 2
