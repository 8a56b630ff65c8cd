"""Let one run at a time have a results folder, and wait for the jobs that outlived the last one."""

import fcntl
import shutil
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.runner.context import CONTEXTS, LOCK_FILE, read_context
from latentseal.errors import LatentSealError

_SUBMITTED = ".submitted.json"
_ENDED = "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT".split()  # noqa: SIM905
_LONGEST_PAUSE_SECONDS, _PATIENCE_SECONDS = 60, 60


def lock_folder(results: Path) -> IO[str] | None:
    """Hold it until the process ends, however it ends. None on a file system without such locks."""
    try:
        results.mkdir(parents=True, exist_ok=True)
        lock = (results / ".lock").open("a+")
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise LatentSealError(
            f"{results} cannot be locked: another run of this experiment is under way."
        ) from None
    except OSError:
        return None
    return lock


class Submissions:
    """The SLURM jobs of a run, written down for the next one in case this one is killed."""

    def __init__(self, results: Path) -> None:
        self._results, self._name = results, ""
        self._jobs: dict[str, str] = {}
        self._lock = threading.Lock()

    def begin(self, name: str) -> None:
        """Before the first is submitted. SLURM knows them all by this name."""
        self._name = name
        self._save()

    def add(self, number: str, output: str) -> None:
        with self._lock:
            self._jobs[number] = output
            self._save()

    def _save(self) -> None:
        record = {"folder": str(self._results.resolve()), "name": self._name, "jobs": self._jobs}
        write_json(record, self._results / _SUBMITTED)

    def end(self) -> None:
        (self._results / _SUBMITTED).unlink(missing_ok=True)


def wait_for_survivors(results: Path, tell: Callable[[str], None]) -> None:
    """A second copy of such a job would waste its GPUs, and the two would write over each other."""
    pause, told = 1.0, False
    while alive := _in_the_queue(results) or _holding_locks(results):
        if not told:
            names = "; ".join(alive[:10]) + (f"; and {len(alive) - 10} more" if alive[10:] else "")
            tell(f"Note: Waiting for the jobs of an earlier run, which are still running or queued: {names}.")
            told = True
        time.sleep(pause := min(1.2 * pause, _LONGEST_PAUSE_SECONDS))
    Submissions(results).end()


def _in_the_queue(results: Path) -> list[str]:
    if not (results / _SUBMITTED).is_file() or not shutil.which("squeue"):
        return []
    if (run := read_json(results / _SUBMITTED))["folder"] != str(results.resolve()):  # This is a copy.
        return []
    command = ["squeue", "--format=%i|%T", "--states=all", "--noheader", "--name", run["name"]]
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, timeout=_PATIENCE_SECONDS, check=True
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise LatentSealError(
            f"An earlier run was cut off, and squeue does not say whether its jobs, named {run['name']}, "
            f"still run. Try again; or, once you know that they have ended, delete {results / _SUBMITTED}."
        ) from error
    states = (line.strip().partition("|")[::2] for line in answer.stdout.splitlines() if "|" in line)
    return [
        f"SLURM job {number} ({run['jobs'].get(number, 'just submitted')})"
        for number, state in states
        if state.partition(" ")[0] not in _ENDED
    ]


def _holding_locks(results: Path) -> list[str]:
    alive = []
    for file in sorted(results.glob(f"{CONTEXTS}/*/{LOCK_FILE}")):
        try:
            with file.open("a+") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            alive.append(context.outputs[0] if (context := read_context(file.parent)) else str(file.parent))
        except OSError:
            continue
    return alive
