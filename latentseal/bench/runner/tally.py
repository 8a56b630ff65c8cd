"""How much of a run is done, and how long the rest may take."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

_NEARLY_DONE = 2 / 3
"""A running job counts as at most this far along, however long it has run."""
_ENOUGH_DONE = 0.2
"""Before this share of the work, and one job of a costly stage, an estimate may be out severalfold."""


@dataclass
class JobState:
    number: int
    stage: str
    cost: float
    log: str
    started: float | None = None
    seconds: float | None = None
    """What it took, once it is done."""
    kind: str = ""
    """Set if its stage says little of its time, as with a study. Only a job of its kind foretells that."""

    def spent(self, now: float) -> float:
        if self.seconds is not None:
            return self.seconds
        return 0.0 if self.started is None else now - self.started


class Tally:
    def __init__(self, jobs: Iterable[JobState]) -> None:
        self.jobs = {job.number: job for job in jobs}

    @property
    def finished(self) -> list[JobState]:
        return [job for job in self.jobs.values() if job.seconds is not None]

    def running(self) -> str:
        """Such as `transmit ×2, decode`."""
        stages = Counter(
            job.stage for job in self.jobs.values() if job.started is not None and job.seconds is None
        )
        return ", ".join(stage + (f" ×{count}" if count > 1 else "") for stage, count in stages.items())

    def share_done(self, now: float) -> float:
        """Of the work. A job should take as long as the others of its stage did, or as its cost says."""
        if not (finished := self.finished):
            return 0.0
        timed = defaultdict(list)
        for job in finished:
            timed[job.kind or job.stage].append(job.spent(now))
        totals = {stage: (sum(seconds), len(seconds)) for stage, seconds in timed.items()}
        pace = sum(job.spent(now) for job in finished) / sum(job.cost for job in finished)
        typical = median(job.spent(now) for job in finished)
        done = whole = 0.0
        for job in self.jobs.values():
            done += (seconds := job.spent(now))
            if job.seconds is None:
                # The cost counts as one more timed job, since a stage's quick jobs tend to finish first.
                total, count = totals.get(job.kind or job.stage, (0, 0))
                seconds = max((total + typical + pace * job.cost) / (count + 1), seconds / _NEARLY_DONE)
            whole += seconds
        return done / whole if whole else 1.0

    def seconds_left(self, now: float, elapsed: float) -> float | None:
        """None unless it is likely to be within a factor of two."""
        share, costliest = self.share_done(now), max(job.cost for job in self.jobs.values())
        if share < _ENOUGH_DONE or all(job.cost < costliest / 2 for job in self.finished):
            return None
        if {job.kind for job in self.jobs.values()} - {"", *(job.kind for job in self.finished)}:
            return None
        seconds = elapsed * (1 - share) / share
        # Near the end, one slow job would more than double it.
        return seconds if seconds > 2 * max(job.spent(now) for job in self.jobs.values()) else None


def time_left(seconds: float | None) -> str:
    if seconds is None:
        return "time left not known"
    if seconds < 90:
        return f"about {5 * (seconds // 5 + 1):.0f} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"
