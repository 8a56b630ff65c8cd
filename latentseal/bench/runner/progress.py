"""Show a run's progress in place of Snakemake's output, with the jobs' warnings and failures."""

import json
import os
import re
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from threading import current_thread, main_thread
from typing import IO, NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column
from rich.text import Text

from latentseal.bench.runner.events import EVENT, KILLED, WATCHED
from latentseal.bench.runner.tally import JobState, Tally, time_left
from latentseal.support.escape import printable

_LINES_IN_A_LOG = 10
"""Without a terminal, progress is printed so many times."""
_MOST_LINES = 12

_TICK_SECONDS = 0.5
_TAIL_LINES = 15
_QUIET_SECONDS = 60
"""Without a terminal, progress is printed at least so often."""

# How Snakemake's console announces the jobs, and the start and the end of each.
_COUNT = re.compile(r"(\S+) +(\d+)$")
_START = re.compile(r"(?:local)?rule (\S+):$")
_FIELD = re.compile(r"    (log|jobid|wildcards): (.*)")
_END = re.compile(r"Finished job(?:id:)? (\d+)")
_ERROR = re.compile(r"Error in rule \S+:$")


def _log_lines(log: str) -> list[str]:
    try:
        return [line.rstrip() for line in Path(log).read_text(errors="replace").splitlines() if line.strip()]
    except OSError:
        return []


def say(console: Console, *lines: str, style: str = "") -> None:
    for line in lines:
        console.print(Text(printable(line), style), soft_wrap=True)


def troubles(results: Path, rows: Path | None = None) -> list[str]:
    """Name the failed jobs, and the failed trials in the folder `rows`, or in `results`."""
    # Here, since it loads pandas, which the start of a run does not need.
    from latentseal.bench.results.reader import Results
    from latentseal.bench.results.records import missing_results
    from latentseal.bench.results.troubles import failure_lines, missing_lines

    lines = [*failure_lines(Results(rows or results)), *missing_lines(missing_results(results))]
    return [f"Warning: {printable(line)}" for line in lines]


def own_message(lines: list[str]) -> list[str]:
    """What a failed job said: its refusal, or else where its first exception arose and what it was."""
    for place, line in enumerate(lines):
        if line.startswith("Error: "):
            return lines[place : place + _MOST_LINES]
    if not (frames := [place for place, line in enumerate(lines) if line.startswith('  File "')]):
        return [*lines[-3:], KILLED]
    return lines[frames[-1] :][:_MOST_LINES]


class RunDisplay:
    """`counts` has the number of jobs of each rule."""

    def __init__(self, counts: dict[str, int], console: Console) -> None:
        self.tally, self.console = Tally(counts), console
        self.failed: set[int] = set()
        self._start, self._share, self._printed = time.monotonic(), 0.0, -1
        self._printed_at = self._start
        self._block: dict[str, str] = {}
        self._warned: set[str] = set()
        words = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1))
        self._bar = Progress(
            BarColumn(20),
            TaskProgressColumn(),
            words,
            console=console,
            transient=True,
            expand=True,
            auto_refresh=False,
        )
        self._task = self._bar.add_task("", total=1)
        if console.is_terminal:
            self._bar.start()

    def say(self, *lines: str, style: str = "") -> None:
        say(self.console, *lines, style=style)

    def read(self, line: str) -> None:
        """Take one line of Snakemake's console."""
        if found := _START.match(line):
            self._block = {"rule": found[1]}
        elif _ERROR.match(line):
            self._block = {"error": line}
        elif found := _END.match(line):
            if job := self.tally.finish(int(found[1]), time.monotonic()):
                self._warn(job)
        elif self._block and (found := _FIELD.match(line)):
            self._block[found[1]] = found[2]
            if "error" in self._block and found[1] == "jobid":
                self._fail(int(found[2]))
            elif "rule" in self._block and self._block.keys() >= {"log", "jobid"}:
                self._begin(**self._block)

    def _begin(self, rule: str, log: str, jobid: str, wildcards: str = "") -> None:
        subject = re.search(r"\b(?:method|card|model|study)=([^,]+)", wildcards)
        self.tally.start(int(jobid), rule, subject[1] if subject else "", log, time.monotonic())
        self.failed.discard(int(jobid))

    def _fail(self, number: int) -> None:
        self._block = {}
        if (job := self.tally.by_number.get(number)) and number not in self.failed:
            job.started = None
            self.failed.add(number)
            self.say(f"The job '{job.label}' failed:", style="bold red")
            self.say(*(f"  {line}" for line in own_message(_log_lines(job.log))), f"  Its log: {job.log}")

    def _warn(self, job: JobState) -> None:
        new = [
            line for line in _log_lines(job.log) if line.startswith("Warning: ") and line not in self._warned
        ]
        self._warned.update(new)
        self.say(*new[:3], *([f"{len(new) - 3} more warnings are in {job.log}"] if new[3:] else []))

    def refresh(self) -> None:
        now = time.monotonic()
        share = self.tally.share_done(now)
        # The estimate may fall back; the bar does not.
        self._share = max(self._share, share)
        parts = [
            f"{len(self.tally.finished)}/{len(self.tally.jobs)} jobs",
            time_left(self.tally.seconds_left(now, now - self._start)),
        ]
        words = " | ".join([*parts, running := self.tally.running()])
        step = int(self._share * _LINES_IN_A_LOG)
        if self.console.is_terminal:
            self._bar.update(self._task, completed=self._share, description=words, refresh=True)
        elif running and (step > self._printed or now - self._printed_at > _QUIET_SECONDS):
            self._printed, self._printed_at = step, now
            self.say(f"{self._share:4.0%} {words}")

    def close(self) -> None:
        if self.console.is_terminal:
            self._bar.stop()


class Outcome(NamedTuple):
    status: int
    unshown: list[tuple[IO[str], str]]
    """If no job was started, all that Snakemake printed, with the stream that it was meant for."""
    results: Path | None = None
    """The run's folder, if all of it was asked for and it came to its end."""


def _lines(pipes: list[int]) -> Iterator[list[tuple[int, str]]]:
    """The whole lines that each pipe has given since the last time, at least once a tick."""
    pending = dict.fromkeys(pipes, b"")
    with selectors.DefaultSelector() as selector:
        for pipe in pipes:
            selector.register(pipe, selectors.EVENT_READ)
        while selector.get_map():
            found = []
            for key, _ in selector.select(_TICK_SECONDS):
                if not (chunk := os.read(key.fd, 2**16)):
                    selector.unregister(key.fd)
                    chunk = b"\n" if pending[key.fd] else b""
                *whole, pending[key.fd] = (pending[key.fd] + chunk).split(b"\n")
                found += [(key.fd, line.decode(errors="replace") + "\n") for line in whole]
            yield found


class _Watcher:
    """The log is made only once a job is to run, so that a dry run or a mistake leaves nothing behind."""

    def __init__(self, stack: ExitStack, shows_progress: bool) -> None:
        self._stack, self._shows_progress = stack, shows_progress
        self._file: IO[bytes] | None = None
        self._counts: dict[str, int] = {}
        self._has_error = False
        self.was_stopped, self.has_finished = False, False
        self.display: RunDisplay | None = None
        self.results: Path | None = None
        """Known if all of the run was asked for."""
        self.held: list[tuple[IO[str], str]] = []

    def read(self, stream: IO[str], line: str) -> None:
        if line.startswith(EVENT):
            self._hear(**json.loads(line.removeprefix(EVENT)))
            return
        if not self._shows_progress:
            stream.write(line)
            return
        self.held.append((stream, line))
        if stream is not sys.stderr:  # The jobs print there, and Snakemake does not.
            return
        if line.startswith("Job stats:"):
            self._counts = {}
        elif (found := _COUNT.match(line)) and found[1] != "total":
            self._counts[found[1]] = int(found[2])
        elif self.display and not self.was_stopped:  # The jobs that end with the run have not failed.
            self.display.read(line.rstrip("\n"))

    def _hear(self, event: str, results: str = "", text: str = "") -> None:
        if event == "all":
            self.results = Path(results)
        elif event == "finished":
            self.has_finished = True
        elif event == "told":
            self._has_error |= text.startswith("Error: ")
            say(self.display.console if self.display else Console(stderr=True), *text.splitlines())
        elif event == "started" and self._shows_progress:
            self._show_pass(Path(results, "logs", "snakemake.log"))

    def _show_pass(self, log: Path) -> None:
        if self.display:
            self.display.close()
        self.display = self._stack.enter_context(closing(RunDisplay(self._counts, Console(stderr=True))))
        if not self._file:
            log.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._stack.enter_context(log.open("wb", buffering=0))

    def refresh(self) -> None:
        if self.display and self._file:
            with suppress(OSError):  # If the disk is full, the run says so.
                self._file.write("".join(line for _, line in self.held).encode())
            self.held.clear()
            self.display.refresh()

    def explain_stop(self) -> None:
        if not (self.display and self._file) or self.has_finished:
            return
        if self.was_stopped and (running := self.display.tally.running()):
            self.display.say(f"Stopped while running: {running}.")
        elif not (self.display.failed or self.was_stopped or self._has_error):
            tail = _log_lines(self._file.name)[-_TAIL_LINES:]
            self.display.say(*(line for line in tail if "latentseal.bench.job" not in line))
        self.display.say(f"The run stopped; the same command resumes it. Snakemake's log: {self._file.name}")


def watch(command: list[str], shows_progress: bool = True) -> Outcome:
    """Run Snakemake. Without `shows_progress`, all that it prints is passed on."""

    def stop(number: int, frame: object) -> None:
        """Ctrl-C reaches Snakemake too, which cleans up and then ends. Any other request is passed on."""
        watcher.was_stopped = True
        if number != signal.SIGINT:
            process.terminate()

    with ExitStack() as stack:
        watcher, pipe = _Watcher(stack, shows_progress), subprocess.PIPE
        process = subprocess.Popen(command, stdout=pipe, stderr=pipe, env=os.environ | {WATCHED: "1"})
        stack.enter_context(process)
        for number in (signal.SIGINT, signal.SIGTERM) if current_thread() is main_thread() else ():
            stack.callback(signal.signal, number, signal.signal(number, stop))
        assert process.stdout
        assert process.stderr
        streams = {process.stdout.fileno(): sys.stdout, process.stderr.fileno(): sys.stderr}
        for lines in _lines([*streams]):
            for descriptor, line in lines:
                watcher.read(streams[descriptor], line)
            watcher.refresh()
    if process.returncode:
        watcher.explain_stop()
    is_whole = watcher.has_finished or not process.returncode
    return Outcome(process.returncode, watcher.held, watcher.results if is_whole else None)
