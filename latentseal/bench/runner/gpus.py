"""See that a job which wants a GPU has one to itself, and can use it."""

import fcntl
import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from latentseal.errors import LatentSealError
from latentseal.support.machine import local_gpus

ON_CPU_VARIABLE = "LATENTSEAL_GPU_OPTIONAL"


class UnusableGpuError(LatentSealError):
    """Stops the run: every other GPU job would fail alike."""


def take_free_gpu(ids: Sequence[str], locks: Path = Path(".snakemake/gpus")) -> None:
    """Make the least busy GPU this process's, until it ends. Under torchrun, each process takes one."""
    locks.mkdir(parents=True, exist_ok=True)
    for sharers in itertools.count():
        for place, chosen in enumerate(ids):
            descriptor = os.open(locks / f"{place}-{sharers}", os.O_CREAT | os.O_RDWR)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                continue
            # Torch takes the device of a process's rank, and NCCL is faster if it sees the others too.
            others = (
                [each for each in ids if each != chosen] if int(os.environ.get("WORLD_SIZE", "1")) > 1 else []
            )
            others.insert(int(os.environ.get("LOCAL_RANK", "0")), chosen)
            os.environ["CUDA_VISIBLE_DEVICES"] = ",".join(others)
            return


def require_world_size(planned: int) -> None:
    """Fewer processes would train as if nothing were wrong, only several times as slowly."""
    if (seen := int(os.environ.get("WORLD_SIZE", "1"))) != planned:
        raise UnusableGpuError(f"This job is to run in {planned} process(es), but its WORLD_SIZE is {seen}.")


def require_usable_gpu() -> None:
    """Where there is no GPU at all, a job runs on the CPU. Where it was given one, it must not."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", "")
    is_given = visible not in ("", "-1") or os.environ.get("SLURM_JOB_GPUS") or local_gpus()
    if not is_given or os.environ.get(ON_CPU_VARIABLE) == "1":
        return
    from latentseal.support.device import gpu_problem

    if problem := gpu_problem():
        raise UnusableGpuError(
            f"There is a GPU, but the jobs cannot use it ({problem}). docs/cluster.md names the driver that "
            f"is needed. To run on the CPU all the same, set {ON_CPU_VARIABLE}=1."
        )


if __name__ == "__main__":
    try:
        require_usable_gpu()
    except UnusableGpuError as error:
        sys.exit(f"Error: {error}")
