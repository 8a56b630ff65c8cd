import io

from rich.console import Console

from latentseal.bench.runner.progress import RunDisplay, own_message


def test_a_job_is_quoted_from_its_refusal_or_its_last_frame():
    assert own_message(["50%|##", "Error: Two are missing:", "  a"]) == ["Error: Two are missing:", "  a"]
    trace = ["Traceback:", '  File "job.py", line 1', "    run()", '  File "mine.py", line 2', "KeyError: 1"]
    assert own_message(trace) == trace[-2:]
    assert "memory" in own_message([])[-1]


def test_a_terminal_gets_one_bar_with_the_running_stages_and_the_warnings(tmp_path):
    (log := tmp_path / "log").write_text("noise\nWarning: Skipped \x1b[2J[b].jpg\n")
    console = Console(file=io.StringIO(), force_terminal=True, width=100, _environ={})
    display = RunDisplay({"transmit": 3}, console)
    for number in range(3):
        for line in (
            "rule transmit:",
            f"    log: {log}",
            f"    jobid: {number}",
            "    wildcards: method=toy",
        ):
            display.read(line)
    display.read("Finished jobid: 0 (Rule: transmit)")
    display.refresh()
    display.close()
    shown = console.file.getvalue()
    for words in ("1/3 jobs", "left", "transmit toy ×2", r"Skipped \x1b[2J[b].jpg"):
        assert words in shown
    assert "noise" not in shown
