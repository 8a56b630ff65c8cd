"""How much of a run is done, and how long the rest may take."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

_NEARLY_DONE = 2 / 3
"""A running job counts as at most this far along, however long it has run."""
_ENOUGH_DONE = 0.2
"""Before this share of the work, and one job of a costly stage, an estimate may be out severalfold."""
_COSTS = {"train": 60, "transmit": 60, "attack": 40, "measure": 40, "decode": 20, "quality": 15}
_COSTS |= {"metric": 10, "yardstick": 10, "encode": 8, "mark": 5, "read_covers": 5, "score": 5, "example": 5}
"""A job's rough share of the time, where it is not 1. The bar goes by this until it has timed one."""
_UNEVEN = ("train", "measure")
"""One job of these may take a hundred times as long as another."""


@dataclass
class JobState:
    stage: str
    cost: float
    kind: str
    """Only a job of the same kind foretells its time."""
    subject: str = ""
    """Its method, model or study."""
    log: str = ""
    started: float | None = None
    seconds: float | None = None
    """What it took, once it is done."""

    @property
    def label(self) -> str:
        return f"{self.stage} {self.subject}".strip()

    def spent(self, now: float) -> float:
        if self.seconds is not None:
            return self.seconds
        return 0.0 if self.started is None else now - self.started


class Tally:
    """`counts` has the number of jobs of each rule."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        self.jobs = [
            JobState(rule, _COSTS.get(rule, 1), f"{rule} {place}" if rule in _UNEVEN else rule)
            for rule, count in counts.items()
            for place in range(count)
        ]
        self.by_number: dict[int, JobState] = {}
        """Those that have started."""

    def start(self, number: int, rule: str, subject: str, log: str, now: float) -> None:
        waiting = (job for job in self.jobs if job.stage == rule and not job.log)
        if job := self.by_number.get(number) or next(waiting, None):
            job.subject, job.log, job.started = subject, log, now
            self.by_number[number] = job

    def finish(self, number: int, now: float) -> JobState | None:
        if job := self.by_number.get(number):
            job.seconds = job.spent(now)
        return job

    @property
    def finished(self) -> list[JobState]:
        return [job for job in self.jobs if job.seconds is not None]

    def running(self) -> str:
        """Such as `transmit rivagan ×2, decode llmzip-gpt2`."""
        labels = Counter(job.label for job in self.jobs if job.started is not None and job.seconds is None)
        return ", ".join(label + (f" ×{count}" if count > 1 else "") for label, count in labels.items())

    def share_done(self, now: float) -> float:
        """Of the work. A job should take as long as the others of its stage did, or as its cost says."""
        if not (finished := self.finished):
            return 0.0
        timed = defaultdict(list)
        for job in finished:
            timed[job.kind].append(job.spent(now))
        totals = {stage: (sum(seconds), len(seconds)) for stage, seconds in timed.items()}
        pace = sum(job.spent(now) for job in finished) / sum(job.cost for job in finished)
        typical = median(job.spent(now) for job in finished)
        done = whole = 0.0
        for job in self.jobs:
            done += (seconds := job.spent(now))
            if job.seconds is None:
                # The cost counts as one more timed job, since a stage's quick jobs tend to finish first.
                total, count = totals.get(job.kind, (0, 0))
                seconds = max((total + typical + pace * job.cost) / (count + 1), seconds / _NEARLY_DONE)
            whole += seconds
        return done / whole if whole else 1.0

    def seconds_left(self, now: float, elapsed: float) -> float | None:
        """None unless it is likely to be within a factor of two."""
        share, costliest = self.share_done(now), max(job.cost for job in self.jobs)
        if share < _ENOUGH_DONE or all(job.cost < costliest / 2 for job in self.finished):
            return None
        if any(job.stage in _UNEVEN and job.seconds is None for job in self.jobs):
            return None
        seconds = elapsed * (1 - share) / share
        # Near the end, one slow job would more than double it.
        return seconds if seconds > 2 * max(job.spent(now) for job in self.jobs) else None


def time_left(seconds: float | None) -> str:
    if seconds is None:
        return "time left not known"
    if seconds < 90:
        return f"about {5 * (seconds // 5 + 1):.0f} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"
