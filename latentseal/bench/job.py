"""What every rule runs. It starts the job's work in a process of its own, and says how that ended."""

import fcntl
import os
import signal
import subprocess
import sys
from contextlib import suppress

from latentseal.bench.runner.context import JobContext
from latentseal.support.forks import run_in_fork
from latentseal.support.machine import thread_variables

_WORKER = "latentseal.bench.runner.worker"
_PLUMBING = "latentseal.bench.runner.attempt"
"""No job depends on the modules that this one imports, so the fork server may keep them."""
_USUAL_LIBRARIES = ["pandas", "pyarrow.parquet", "scipy.special", "cv2"]
_TORCHRUN = ["-m", "torch.distributed.run", "--standalone", "--local-addr=127.0.0.1"]


def _work(context: JobContext, lock: int) -> int:
    """Return the status, which is negative for a signal."""
    launcher = []
    if context.processes > 1:
        launcher = [*_TORCHRUN, f"--nproc-per-node={context.processes}"]
    else:
        libraries = [_PLUMBING, *_USUAL_LIBRARIES, *context.job.libraries]
        if (status := run_in_fork(_WORKER, context.job.function, libraries)) is not None:
            return status
    command = [sys.executable, *launcher, "-m", _WORKER, sys.argv[1]]
    # The worker holds the lock too, in case it outlives this process.
    return subprocess.run(command, pass_fds=[lock]).returncode


def _ending(status: int) -> str:
    if status > 0:
        return f"Its process exited with status {status}, and no error message."
    hint = "; it may have run out of memory or time" if -status == signal.SIGKILL else ""
    return f"Its process was ended by {signal.Signals(-status).name}{hint}."


def main(context: JobContext) -> int:
    os.environ |= thread_variables(max(1, context.threads // context.processes))
    os.environ["LATENTSEAL_JOB"] = context.job.function
    # Looking for pydantic's plugins reads every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    context.attempt_file.parent.mkdir(parents=True, exist_ok=True)
    with context.attempt_file.open("a") as lock:
        # A copy of this job may have outlived its run. This one then waits, and finds the work done.
        with suppress(OSError):  # a file system without locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        context.note_attempt()
        status = _work(context, lock.fileno())
        if not status:
            lock.truncate(0)
        elif not context.read_attempt().get("cause"):
            print(f"Error: {_ending(status)}", file=sys.stderr)
            context.note_attempt(_ending(status))
    return int(status != 0)


if __name__ == "__main__":
    sys.exit(main(JobContext.from_json(sys.argv[1])))
