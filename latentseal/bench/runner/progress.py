"""Show a run's progress in place of Snakemake's output, with the jobs' warnings and failures."""

import json
import os
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from threading import current_thread, main_thread
from typing import IO, Any, NamedTuple, NoReturn

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column
from rich.text import Text

from latentseal.bench.runner.tally import JobState, Tally, time_left
from latentseal.support.escape import printable

PIPE_VARIABLE = "LATENTSEAL_EVENTS"

_LINES_IN_A_LOG = 10
"""Without a terminal, progress is printed so many times."""
_MOST_LINES = 12

_TICK_SECONDS = 0.5
_TAIL_LINES = 15


@cache
def _pipe() -> IO[str] | None:
    # Taken out of the environment, since the pipe is not open in the jobs.
    if not (descriptor := os.environ.pop(PIPE_VARIABLE, None)):
        return None
    os.set_inheritable(int(descriptor), False)
    return os.fdopen(int(descriptor), "w", buffering=1)


def send(event: str, **fields: Any) -> None:
    """Does nothing unless someone listens."""
    if pipe := _pipe():
        pipe.write(json.dumps({"event": event, **fields}) + "\n")


def tell(line: str) -> None:
    send("told", line=line)
    print(line, file=sys.stderr, flush=True)


def stop(error: Exception) -> NoReturn:
    """Snakemake would bury an exception under a traceback."""
    tell(f"Error: {error}")
    sys.stdout.flush()
    os._exit(2)


def _log_lines(log: str) -> list[str]:
    try:
        return [line.rstrip() for line in Path(log).read_text(errors="replace").splitlines() if line.strip()]
    except OSError:
        return []


def say(console: Console, *lines: str, style: str = "") -> None:
    for line in lines:
        console.print(Text(printable(line), style), soft_wrap=True)


def print_troubles(results: Path, rows: Path | None = None) -> None:
    """The failed jobs once the run is over, and the failed trials in the folder `rows`, or in `results`."""
    # Here, since it loads pandas, which the start of a run does not need.
    from latentseal.bench.results.reader import Results
    from latentseal.bench.results.records import missing_results
    from latentseal.bench.results.troubles import failure_lines, missing_lines

    for line in [*failure_lines(Results(rows or results)), *missing_lines(missing_results(results))]:
        print(f"Warning: {printable(line)}", file=sys.stderr)


def own_message(lines: list[str]) -> list[str]:
    """What a failed job said: its refusal, or else where its first exception arose and what it was."""
    for place, line in enumerate(lines):
        if line.startswith("Error: "):
            return lines[place : place + _MOST_LINES]
    if not (frames := [place for place, line in enumerate(lines) if line.startswith('  File "')]):
        return [*lines[-3:], "It stopped without an error message; it may have run out of memory or time."]
    return lines[frames[-1] :][:_MOST_LINES]


class RunDisplay:
    def __init__(self, jobs: list[dict[str, Any]], console: Console) -> None:
        self.tally, self.console = Tally(JobState(**job) for job in jobs), console
        self.failed: set[int] = set()
        self._start, self._share, self._printed = time.monotonic(), 0.0, -1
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

    def handle(self, event: str, job: int) -> None:
        if (state := self.tally.jobs.get(job)) is None:
            return
        now = time.monotonic()
        if event == "job_info":
            state.started = now
            self.failed.discard(job)
        elif event == "job_finished":
            state.seconds = now - (state.started or now)
            self._warn(state)
        elif job not in self.failed:
            state.started = None
            self.failed.add(job)
            self.say(f"The stage '{state.stage}' failed:", style="bold red")
            self.say(*(f"  {line}" for line in own_message(_log_lines(state.log))), f"  Its log: {state.log}")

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
        if self.console.is_terminal:
            self._bar.update(self._task, completed=self._share, description=words, refresh=True)
        elif running and (step := int(self._share * _LINES_IN_A_LOG)) > self._printed:
            self._printed = step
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

    def __init__(self, stack: ExitStack, log: Path | None, shows_progress: bool) -> None:
        self._stack, self._shows_progress = stack, shows_progress
        self._file: IO[str] | None = None
        self.log, self.was_stopped, self.has_finished = log, False, False
        self.display: RunDisplay | None = None
        self.asked: dict[str, Any] = {}
        self.told: list[str] = []
        self.held: list[tuple[IO[str], str]] = []

    def hear(self, event: str, **fields: Any) -> None:
        if event == "asked":
            self.asked, self.log = fields, self.log or Path(fields["results"], "logs", "snakemake.log")
        elif event == "finished":
            self.has_finished = True
        elif not self._shows_progress:
            return
        elif event == "told":
            self.told += fields["line"].splitlines()
            say(self.display.console if self.display else Console(stderr=True), *fields["line"].splitlines())
        elif event == "planned" and self.log:
            self.display = self._stack.enter_context(
                closing(RunDisplay(fields["jobs"], Console(stderr=True)))
            )
            self.log.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._stack.enter_context(self.log.open("w", encoding="utf-8", buffering=1))
        elif self.display and not self.was_stopped:  # the jobs that end with the run have not failed
            self.display.handle(event, **fields)

    def refresh(self) -> None:
        if self.display and self._file:
            self._file.writelines(line for _, line in self.held)
            self.held.clear()
            self.display.refresh()

    def explain_stop(self) -> None:
        if not (self.display and self.log) or self.has_finished:
            return
        if not (
            self.display.failed or self.was_stopped or any(line.startswith("Error: ") for line in self.told)
        ):
            tail = self.log.read_text(encoding="utf-8").splitlines()[-_TAIL_LINES:]
            self.display.say(*(line for line in tail if "latentseal.bench.job" not in line))
        self.display.say(f"The run stopped; the same command resumes it. Snakemake's log: {self.log}")


def watch(command: list[str], log: Path | None = None, shows_progress: bool = True) -> Outcome:
    """By default the log is in the run's folder. Without `shows_progress`, Snakemake prints as it likes."""
    events, their_end = os.pipe()
    output = subprocess.PIPE if shows_progress else None

    def stop(number: int, frame: object) -> None:
        """Ctrl-C reaches Snakemake too, which cleans up and then ends. Any other request is passed on."""
        watcher.was_stopped = True
        if number != signal.SIGINT:
            process.terminate()

    with ExitStack() as stack:
        watcher, environment = (
            _Watcher(stack, log, shows_progress),
            os.environ | {PIPE_VARIABLE: str(their_end)},
        )
        stack.callback(os.close, events)
        process = subprocess.Popen(
            command, stdout=output, stderr=output, pass_fds=[their_end], env=environment
        )
        os.close(their_end)
        stack.enter_context(process)
        for number in (signal.SIGINT, signal.SIGTERM) if current_thread() is main_thread() else ():
            stack.callback(signal.signal, number, signal.signal(number, stop))
        pipes = [(process.stdout, sys.stdout), (process.stderr, sys.stderr)]
        streams = {pipe.fileno(): stream for pipe, stream in pipes if pipe}
        for lines in _lines([events, *streams]):
            for pipe, line in lines:
                watcher.hear(**json.loads(line)) if pipe == events else watcher.held.append(
                    (streams[pipe], line)
                )
            watcher.refresh()
    if process.returncode:
        watcher.explain_stop()
    is_whole = watcher.asked.get("is_whole") and (watcher.has_finished or not process.returncode)
    unshown = [(stream, line) for stream, line in watcher.held if line.rstrip("\n") not in watcher.told]
    return Outcome(process.returncode, unshown, Path(watcher.asked["results"]) if is_whole else None)
