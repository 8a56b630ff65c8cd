"""The memory and time that a job asks a cluster for, and what is particular to one site."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from latentseal.errors import LatentSealError

_MINUTES = {"s": 1 / 60, "": 1, "m": 1, "h": 60, "d": 1440}


def as_minutes(given: Any) -> float | None:
    """Of 90 or 36h. None for anything else, such as an expression."""
    time = re.fullmatch(r"(\d+) ?([smhd]?)", str(given))
    return int(time[1]) * _MINUTES[time[2]] if time else None


class Site(NamedTuple):
    """These stand once, among a profile's `default-resources`."""

    slurm_partition: str | None = None
    gpu_partition: str | None = None
    gpu_type: str | None = None
    time_limit: int | None = None
    """In minutes."""
    memory_limit: int | None = None
    """In megabytes."""

    @classmethod
    def among(cls, defaults: Mapping[str, Any]) -> "Site":
        *names, time, memory = (str(defaults.get(name) or "").strip("'\"") for name in cls._fields)
        if (time and not as_minutes(time)) or (memory and not memory.isdecimal()):
            raise LatentSealError(
                "Give the profile's time_limit as 1440 or 24h, and its memory_limit in megabytes."
            )
        partition, gpu_partition, gpu_type = (name or None for name in names)
        minutes = int(as_minutes(time) or 0) or None
        return cls(partition, gpu_partition, gpu_type, minutes, int(memory or 0) or None)

    def megabytes(self, first: int, attempt: int) -> int:
        """Each retry adds half."""
        raised = first * (attempt + 1) // 2
        return min(raised, self.memory_limit or raised)

    def minutes(self, first: int, attempt: int) -> int:
        """Each retry adds as much again."""
        return min(first * attempt, self.time_limit or first * attempt)
