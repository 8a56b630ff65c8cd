import io

import pytest
from rich.console import Console

from latentseal.bench.runner.progress import JobState, RunDisplay, Tally, own_message, time_left


def test_jobs_are_expected_to_take_what_their_stage_took_or_else_their_cost():
    jobs = [JobState(0, "a", 1, "", 0, 10), JobState(1, "a", 1, "", 10), JobState(2, "b", 3, "")]
    assert Tally(jobs).share_done(now=15) == pytest.approx((10 + 5) / (10 + 10 + 30))
    assert Tally(jobs[:2]).share_done(now=1e6) < 1
    assert Tally(jobs[1:]).share_done(now=15) == 0


def test_time_left_follows_from_the_share_done():
    assert time_left(0.25, elapsed=200) == "about 10 min left"
    assert time_left(0.5, elapsed=7200) == "about 2.0 h left"
    assert "not yet known" in time_left(0, elapsed=3)


def test_a_job_is_quoted_from_its_refusal_or_its_last_frame():
    assert own_message(["50%|##", "Error: Two are missing:", "  a"]) == ["Error: Two are missing:", "  a"]
    trace = ["Traceback:", '  File "job.py", line 1', "    run()", '  File "mine.py", line 2', "KeyError: 1"]
    assert own_message(trace) == trace[-2:]
    assert "memory" in own_message([])[-1]


def test_a_terminal_gets_one_bar_with_the_running_stages_and_the_warnings(tmp_path):
    (log := tmp_path / "log").write_text("noise\nWarning: Skipped \x1b[2J[b].jpg\n")
    jobs = [{"number": number, "stage": "transmit", "cost": 1, "log": str(log)} for number in range(3)]
    console = Console(file=io.StringIO(), force_terminal=True, width=100, _environ={})
    display = RunDisplay(jobs, console)
    for event, job in [("job_info", 0), ("job_finished", 0), ("job_info", 1), ("job_info", 2)]:
        display.handle(event, job)
    display.refresh()
    display.close()
    shown = console.file.getvalue()
    for words in ("1/3 jobs", "left", "transmit ×2", r"Skipped \x1b[2J[b].jpg"):
        assert words in shown
    assert "noise" not in shown
