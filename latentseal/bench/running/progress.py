"""How far a run has come, and how long the rest should take."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

_NEARLY_DONE = 0.9
"""A running job counts as at most this far along, however long it has run."""


@dataclass
class JobState:
    number: int
    stage: str
    cost: float
    log: str
    started: float | None = None
    seconds: float | None = None
    """What it took, once it is done."""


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
        return ", ".join(stage + f" ×{count}" * (count > 1) for stage, count in stages.items())

    def share_done(self, now: float) -> float:
        """Of the work. A job should take as long as the others of its stage did, or as its cost says."""
        timed = [(job, job.seconds) for job in self.jobs.values() if job.seconds is not None]
        if not timed:
            return 0.0
        pace = sum(seconds for _, seconds in timed) / sum(job.cost for job, _ in timed)
        counts = Counter(job.stage for job, _ in timed)
        usual = dict.fromkeys(counts, 0.0)
        for job, seconds in timed:
            usual[job.stage] += seconds / counts[job.stage]
        done = whole = sum(seconds for _, seconds in timed)
        for job in self.jobs.values():
            if job.seconds is None:
                spent = 0.0 if job.started is None else now - job.started
                done += spent
                whole += max(usual.get(job.stage, pace * job.cost), spent / _NEARLY_DONE)
        return done / whole if whole else 1.0


def time_left(share: float, elapsed: float) -> str:
    if share <= 0:
        return "time left not yet known"
    seconds = elapsed * (1 - share) / share
    if seconds < 90:
        return f"about {5 * (seconds // 5 + 1):.0f} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"
