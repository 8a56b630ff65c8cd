"""Let one run at a time have a results folder, and wait for the SLURM jobs that outlived the last one."""

import fcntl
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import IO

from latentseal.bench.runner.events import tell
from latentseal.bench.runner.state import RunState
from latentseal.errors import LatentSealError

_ENDED = "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT".split()  # noqa: SIM905
_LONGEST_PAUSE_SECONDS, _PATIENCE_SECONDS = 60, 60
_MOST_NAMED = 10


def lock_folder(results: Path) -> IO[str] | None:
    """Unlike Snakemake's lock, it ends with the process. None on a file system without such locks."""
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


def slurm_name(log: str | list[str] | None) -> str:
    """Return the name of this run's SLURM jobs, which the executor has written to Snakemake's log."""
    files = [log] if isinstance(log, str) else log or []
    names = (re.search(r"SLURM run ID: (\S+)", Path(file).read_text()) for file in files)
    return next((name[1] for name in names if name), "")


def wait_for_survivors(results: Path, last: RunState | None) -> bool:
    """Return whether there were any. A second copy of such a job would hold its GPUs for nothing."""
    if not (last and last.slurm_name and last.folder == str(results.resolve()) and shutil.which("squeue")):
        return False
    if not (alive := _in_the_queue(results, last.slurm_name)):
        return False
    more = f"; and {len(alive) - _MOST_NAMED} more" if alive[_MOST_NAMED:] else ""
    names = "; ".join(alive[:_MOST_NAMED]) + more
    tell(f"Note: Waiting for the jobs of an earlier run, which are still running or queued: {names}.")
    pause = 1.0
    while _in_the_queue(results, last.slurm_name):
        time.sleep(pause := min(1.2 * pause, _LONGEST_PAUSE_SECONDS))
    return True


def _in_the_queue(results: Path, name: str) -> list[str]:
    command = ["squeue", "--format=%i|%T|%k", "--states=all", "--noheader", "--name", name]
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, timeout=_PATIENCE_SECONDS, check=True
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise LatentSealError(
            f"An earlier run was cut off, and squeue does not say whether its jobs, named {name}, still run. "
            f"Try again; or, once you know that they have ended, delete {results / '.run.json'}."
        ) from error
    jobs = re.findall(r"^\s*(\S+?)\|(\w+)[^|]*\|(.*)$", answer.stdout, re.MULTILINE)
    return [f"SLURM job {number} ({comment})" for number, state, comment in jobs if state not in _ENDED]
