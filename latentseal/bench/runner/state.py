"""What every Snakemake of one run must agree on: the first, those on a cluster's nodes, and later passes."""

import os
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.files import digest, read_json, write_json
from latentseal.bench.results.records import placeless

LATER_PASS = "LATENTSEAL_PASS"
"""The results folder, for a Snakemake that the first one starts."""
_FILE = ".run.json"


@dataclass
class RunState:
    config_words: list[str] = field(default_factory=list)
    config_files: list[str] = field(default_factory=list)
    first_folder: str = ""
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    experiment: str = ""
    """The digest of the config and the cards."""
    forced: list[str] = field(default_factory=list)
    """The rules and files that the user has forced to run. A star stands for all."""
    ignores_code: bool = False
    given_up: dict[str, str] = field(default_factory=dict)
    """The jobs that the run goes on without, each as RULE/NAME with a sentence on why."""
    lost: list[str] = field(default_factory=list)
    """Their outputs, within the results folder."""
    slurm_name: str = ""
    """What SLURM calls the run's jobs, for as long as some may be queued."""
    folder: str = ""
    """Where the results were, which tells a copy from the original."""

    @classmethod
    def read(cls, results: Path | str) -> Self | None:
        return cls(**read_json(file)) if (file := Path(results, _FILE)).is_file() else None

    @classmethod
    def of_first_pass(cls) -> Self | None:
        """Taken out of the environment, so that a job can start a run of its own."""
        return cls.read(results) if (results := os.environ.pop(LATER_PASS, None)) else None

    def save(self, results: Path) -> None:
        write_json(asdict(self), results / _FILE)


def digest_of(experiment: Experiment) -> str:
    parts = [experiment.config, *experiment.entrants.values(), *experiment.attack_cards.values()]
    dumped = [part.model_dump(mode="json") for part in [*parts, *experiment.metrics.values()]]
    return digest(placeless(dumped, experiment.results))
