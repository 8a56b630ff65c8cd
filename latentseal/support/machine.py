"""What this machine can give a run."""

import ctypes
import math
import os
import platform
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("LATENTSEAL_CACHE") or user_cache_path("latentseal")).expanduser().absolute()


def available_cores(cgroup_limit: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """The cores that this process may use; a container's quota counts."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, cgroup_limit.read_text().split())
    except (OSError, ValueError):  # no such file, or "max"
        return cores
    return min(cores, math.ceil(quota / period))


@cache
def local_gpus() -> list[str]:
    """Their names, found without importing torch."""
    if not shutil.which("nvidia-smi"):
        return []
    query = subprocess.run(
        ["nvidia-smi", "--query-gpu=name", "--format=csv,noheader"], capture_output=True, text=True
    )
    names = query.stdout.splitlines() if query.returncode == 0 else []
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return names[: len([device for device in visible.split(",") if device not in ("", "-1")])]
    return names


def hardware() -> dict[str, Any]:
    import psutil

    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*:\s*(.+)", cpu_info.read_text()) if cpu_info.exists() else None
    return {
        "cpu": model[1] if model else platform.processor(),
        "cores": available_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "gpus": local_gpus(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def gpu_ids() -> list[str]:
    """What CUDA_VISIBLE_DEVICES calls each of `local_gpus`."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    return [*map(str, visible.split(",") if visible else range(len(local_gpus())))][: len(local_gpus())]


def thread_variables(threads: int) -> dict[str, str]:
    """Return the environment variables that hold a new process's libraries to so many threads."""
    pools = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA", "RAYON")
    names = [*(f"{pool}_NUM_THREADS" for pool in pools), "OPENCV_FOR_THREADS_NUM"]
    return dict.fromkeys(names, str(threads))


def job_threads() -> int:
    """Return the number of threads that Snakemake gave this job."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(given)) if given.isdigit() else 1


def keep_freed_memory() -> None:
    """Have glibc reuse large blocks. Mapping them afresh for every step can take a third of its time."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_max = -1, -4  # from malloc.h
        libc = ctypes.CDLL(None)
        libc.mallopt(mmap_max, 0)
        libc.mallopt(trim_threshold, 2**30)
