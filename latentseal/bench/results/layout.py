"""Where a run's files are, and the stages that write them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_STAGE_OUTPUTS = {
    "fetch": "assets/{}.json",
    "split": "corpora/{}",
    "list_covers": "covers/{}.parquet",
    "train": "models/{}",
    "pair": "pairs/{}.parquet",
    "encode": "trials/sent/{}.parquet",
    "try_method": "trials/tried/{}.json",
    "mark": "trials/marked/{}",
    "look": "trials/looks/{}.parquet",
    "read_covers": "trials/unmarked/{}.parquet",
    "attack": "trials/attacked/{}",
    "transmit": "trials/received/{}.parquet",
    "send_payloads": "trials/payloads/{}.parquet",
    "decode": "trials/decoded/{}.parquet",
    "score": "trials/scored/{}.parquet",
    "measure": "trials/studies/{}.parquet",
    "gather_study": "studies/{}.parquet",
    "export_method": "methods/{}.yaml",
    "example": "examples/{}",
}
REFERENCE = Path("results/reference")
"""The published results that the project commits."""
CLAIM = "experiment.json"
"""Says which config a results folder belongs to, and which jobs made its marks."""
PAYLOADS = "_payloads"
"""In place of a corpus, for random payloads. No corpus can have this name."""
MAIN = "main"
"""The folder, within a run's, of the target `main`."""
_OUR_FOLDERS = [
    ("logs/list_covers",),
    (CLAIM, "ledger"),
    ("provenance.json", "tables"),
    ("private/run.json",),
]
"""What gives away a run, a report or an exported set of images."""
REFERENCE_STAGES = {"asset": "fetch", "corpus": "split", "covers": "list_covers", "model": "train"}

SAMPLES, PAYLOAD_TRIALS = "samples.parquet", "payloads.parquet"
COVERS = "covers/test.parquet"
MESSAGE_CODE = "message_code"
"""The column that published rows have in place of `message`."""


def job_name(reference: str) -> str:
    """Of the job that prepares what is so named. Some file systems would refuse the colon of `hub:`."""
    return reference.replace(":", "/")


def asset_name(job: str) -> str:
    """What the job `fetch` of this name fetches. No name in the catalog has a slash."""
    return job.replace("/", ":", 1)


def is_written_by_us(folder: Path) -> bool:
    """Its pictures are marked photos and figures, and never covers."""
    return any(all(os.path.exists(folder / name) for name in names) for names in _OUR_FOLDERS)  # noqa: PTH110 (no error where it is forbidden)


def workflow_root() -> Path:
    """The folder with the Snakefile: inside the package when installed from a wheel, else the checkout."""
    packaged = Path(__file__).parents[1] / "_root"
    return packaged if packaged.is_dir() else Path(__file__).parents[3]


@dataclass(frozen=True)
class Layout:
    """Paths in one experiment's results folder, as strings, since Snakemake puts wildcards in them."""

    results: str

    def file(self, name: str) -> str:
        return f"{self.results}/{name}"

    def within(self, path: str | Path) -> str:
        """The reverse of `file`."""
        return str(path).removeprefix(f"{self.results}/")

    def output(self, stage: str, name: str = "{name}") -> str:
        return self.file(_STAGE_OUTPUTS[stage].format(name))

    def log(self, stage: str, name: str = "{name}") -> str:
        return self.file(f"logs/{stage}/{name}.log")

    def referenced(self, kind: str, name: str) -> str:
        return self.output(REFERENCE_STAGES[kind], job_name(name))


class Stage(NamedTuple):
    cost: float = 1
    """A job's rough share of the time. The progress bar goes by this until it has timed one."""
    is_folder: bool = False
    """Whether a job's output, its argument `out`, is a folder."""
    is_essential: bool = False
    """Whether a failure stops the run. Otherwise the run goes on, and names what it lacks."""
    sees_the_run: bool = False
    """Whether it also reads the records of all the jobs before it, and their failures."""


STAGES = {
    "fetch": Stage(),
    "list_covers": Stage(is_essential=True),
    "split": Stage(is_folder=True),
    "train": Stage(60, is_folder=True),
    "export_method": Stage(),
    "pair": Stage(is_essential=True),
    "try_method": Stage(),
    "encode": Stage(8),
    "mark": Stage(5, is_folder=True),
    "look": Stage(15),
    "read_covers": Stage(),
    "attack": Stage(40, is_folder=True),
    "transmit": Stage(60),
    "decode": Stage(20),
    "score": Stage(10),
    "samples": Stage(sees_the_run=True),
    "send_payloads": Stage(30),
    "payloads": Stage(sees_the_run=True),
    "yardstick": Stage(10),
    "measure": Stage(40),
    "gather_study": Stage(),
    "exhibits": Stage(3, sees_the_run=True),
    "example": Stage(5, is_folder=True),
    "examples": Stage(is_essential=True),
    "edited": Stage(),
    "provenance": Stage(is_essential=True, sees_the_run=True),
    "main_result": Stage(6, is_essential=True, sees_the_run=True),
    "scorecard": Stage(is_essential=True, sees_the_run=True),
    "projection": Stage(sees_the_run=True),
    "report": Stage(is_essential=True, sees_the_run=True),
    "reference": Stage(sees_the_run=True),
}
