"""What one job does, apart from the files that its rule gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

ALL_THREADS = 8


@dataclass(frozen=True)
class Job:
    function: str
    """`module:function`, within `latentseal.bench`. The rule's named inputs and outputs are arguments too."""
    arguments: dict[str, Any]
    """A reference among them, such as `model:NAME`, becomes an input, and reaches the function as a path."""
    what: str = ""
    """What the results lack if it fails."""
    optional_assets: Sequence[str] = ()
    """Those that it can do without. One that cannot be had reaches it as None."""
    plugins: Sequence[str] = ()
    """The users' parts that it builds, each as `CARD/ROLE`. Their fingerprints become inputs."""
    watched: Sequence[str | None] = ()
    """The user's files and folders that it reads."""
    grows_by: Sequence[str] = ()
    """Arguments and inputs whose change leaves its rows valid. The function then gets those as `earlier`."""
    reads_records: bool = False
    """Whether it reports on other jobs, so that it may come out otherwise from the same inputs."""
    is_essential: bool = False
    """Whether the run stops without it. Otherwise the run goes on, and names what it lacks."""

    gpus: int = 0
    threads: int = 1
    feeds_gpu: bool = False
    """Whether it should have threads enough to keep a GPU busy, where there is one."""
    runs_alone: bool = False
    """Whether it takes all of a local run's cores, so that no other job disturbs its timings."""
    priority: float = 0
    attack_cards: Sequence[str] = ()
    """The attack cards that it builds."""
    libraries: Sequence[str] = ()
    """Slow imports that many of its like would otherwise start at once."""
    counts: Mapping[str, float] = field(default_factory=dict)
    """What its time and memory grow with, such as its pairs or trials."""
    costs_like: str = ""
    """Jobs with the same value cost alike for each of their `counts`, so a pilot need not run them all."""
