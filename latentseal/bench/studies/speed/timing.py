"""Time a piece of work: after a warm-up, several times, and with a record of what else the machine did."""

import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import psutil
import torch

from latentseal.support.machine import hardware

Work = tuple[Callable[[], Any], float]
"""What to time, and how much it gets done."""

_LEAST_SECONDS = 0.05  # Anything shorter measures the scheduler.
_TICK_SECONDS = 0.01  # The system counts a core's time in these steps.


def seconds(work: Callable[[], Any]) -> float:
    """A GPU works behind the host's back, so the clock waits for it at both ends."""

    def now() -> float:
        if torch.cuda.is_available():
            torch.cuda.synchronize()
        return time.perf_counter()

    start = now()
    work()
    return now() - start


def where_timed(uses_gpu: bool) -> dict[str, str]:
    """The `device` that did the work, and the `hardware` of this job, which need not be the workflow's."""
    gpus = [torch.cuda.get_device_name()] if torch.cuda.is_available() else []
    return {
        "device": gpus[0] if uses_gpu and gpus else f"CPU, {torch.get_num_threads()} threads",
        "hardware": " with ".join([hardware()["cpu"], *gpus]),
    }


def _used_by_others() -> tuple[float, int]:
    """The seconds that other processes and virtual machines have had of this job's cores, and the cores."""
    cores = psutil.cpu_times(percpu=True)
    if hasattr(os, "sched_getaffinity"):
        cores = [times for number, times in enumerate(cores) if number in os.sched_getaffinity(0)] or cores
    kinds = ("user", "nice", "system", "irq", "softirq", "steal")
    busy = sum(getattr(times, kind, 0) for times in cores for kind in kinds)
    family = [process := psutil.Process(), *process.children(recursive=True)]  # A codec may have a worker.
    return busy - sum(sum(each.cpu_times()[:4]) for each in family), len(cores)


def rates(works: Iterator[Work], repeats: int) -> list[dict[str, float]]:
    """For each `repeat`, the `rate` per second. `load` is the share of the cores that others used meanwhile.

    The first work is not timed: libraries pick kernels and claim memory when they first meet a shape.
    """
    next(works)[0]()
    (before, cores), start, found = _used_by_others(), time.perf_counter(), []
    for _ in range(repeats):
        spent = done = 0.0
        while spent < _LEAST_SECONDS:
            work, amount = next(works)
            spent, done = spent + seconds(work), done + amount
        found.append(done / spent)
    others = (_used_by_others()[0] - before) / cores - 2 * _TICK_SECONDS
    load = max(0.0, others) / (time.perf_counter() - start)
    return [{"repeat": repeat, "rate": rate, "load": load} for repeat, rate in enumerate(found)]
