"""Where a run's files are, and the stages that write them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

REFERENCE = Path("results/reference")
"""The published results that the project commits."""
CLAIM = "experiment.json"
"""Says which config a results folder belongs to, and which jobs made its marks."""
PAYLOADS = "_payloads"
"""In place of a corpus, for random payloads. No corpus can have this name."""
RANDOM = "random"
"""The corpus of the trials on random payloads, as their samples' names have it."""
MAIN = "main"
"""The folder, within a run's, of the target `main`."""
SAMPLES, PAYLOAD_TRIALS, PAYLOAD_NULLS = "samples.parquet", "payloads.parquet", "payload_nulls.parquet"
JPEG_SCORES, PROVENANCE = "yardstick.parquet", "provenance.json"
COVERS = "covers/test.parquet"
METRIC_FAILURE = "_failure"
"""After a metric's name, the column that says why it gave no number. It is there only if that happened."""
MESSAGE_CODE = "message_code"
"""The column that published rows have in place of `message`."""
_OUR_FOLDERS = [
    ("logs/list_covers",),
    (CLAIM, "ledger"),
    (PROVENANCE, "tables"),
    ("private/run.json",),
]
"""What gives away a run, a report or an exported set of images."""
REFERENCE_STAGES = {"asset": "fetch", "corpus": "split", "covers": "list_covers", "model": "train"}


class Stage(NamedTuple):
    """All that the plan, the runner and the doctor know of a stage. Its rule has its resources."""

    output: str = ""
    """Within the results folder, with {} for the job's name. Empty if each job lists its own files."""
    cost: float = 1
    """A job's rough share of the time. The progress bar goes by this until it has timed one."""
    cost_varies: bool = False
    """Whether one job may take a hundred times as long as another."""
    is_folder: bool = False
    """Whether a job's output, its argument `out`, is a folder."""
    is_sharded: bool = False
    """Whether a job takes one shard of the covers. Its name then ends in the shard's number."""
    is_essential: bool = False
    """Whether a failure stops the run. Otherwise the run goes on, and names what it lacks."""
    is_optional: bool = False
    """Whether the run starts even if an asset that only such jobs need cannot be had."""
    only_reads_rows: bool = False
    """Such a job runs no model, so it gains nothing from a faster machine."""
    draws: bool = False
    """Whether its time on a pilot's few rows would be that of its drawing."""
    bytes_each: int = 0
    """Roughly what it writes for each pair or trial."""
    names_user_files: bool = False
    """Whether the provenance lists the plugins, weights and texts that it read."""
    sees_the_run: bool = False
    """Whether it also reads the records of all the jobs before it, and their failures."""
    writes_provenance: bool = False


_PHOTO_BYTES, _TRIAL_BYTES = 500_000, 1500
STAGES = {
    "fetch": Stage("assets/{}.json"),
    "list_covers": Stage("covers/{}.parquet", is_essential=True),
    "split": Stage("corpora/{}", is_folder=True, names_user_files=True),
    "train": Stage("models/{}", 60, cost_varies=True, is_folder=True),
    "export_method": Stage("methods/{}.yaml"),
    "pair": Stage("pairs/{}.parquet", is_essential=True),
    "try_method": Stage("trials/tried/{}.json"),
    "encode": Stage("trials/sent/{}.parquet", 8, is_sharded=True),
    "mark": Stage(
        "trials/marked/{}", 5, is_folder=True, is_sharded=True, bytes_each=_PHOTO_BYTES, names_user_files=True
    ),
    "look": Stage("trials/looks/{}.parquet", 15),
    "read_covers": Stage("trials/unmarked/{}.parquet", 5, is_sharded=True),
    "attack": Stage(
        "trials/attacked/{}",
        40,
        is_folder=True,
        is_sharded=True,
        bytes_each=_PHOTO_BYTES,
        names_user_files=True,
    ),
    "transmit": Stage(
        "trials/received/{}.parquet", 60, is_sharded=True, bytes_each=_TRIAL_BYTES, names_user_files=True
    ),
    "decode": Stage(
        "trials/decoded/{}.parquet", 20, is_sharded=True, bytes_each=_TRIAL_BYTES, names_user_files=True
    ),
    "score": Stage("trials/compared/{}.parquet", 5, is_sharded=True, only_reads_rows=True),
    "gather_scores": Stage("trials/scored/{}.parquet", only_reads_rows=True),
    "send_payloads": Stage("trials/payloads/{}.parquet", 60, is_sharded=True, bytes_each=_TRIAL_BYTES),
    "metric": Stage("trials/metrics/{}.parquet", 10, is_optional=True, names_user_files=True),
    "samples": Stage(only_reads_rows=True, sees_the_run=True),
    "payloads": Stage(only_reads_rows=True, sees_the_run=True),
    "yardstick": Stage(cost=10),
    "measure": Stage("trials/studies/{}.parquet", 40, cost_varies=True, is_optional=True),
    "gather_study": Stage("studies/{}.parquet"),
    "exhibits": Stage(cost=3, only_reads_rows=True, draws=True, sees_the_run=True),
    "example": Stage("examples/{}", 5, is_folder=True),
    "examples": Stage(is_essential=True),
    "edited": Stage(),
    "provenance": Stage(is_essential=True, sees_the_run=True, writes_provenance=True),
    "main_result": Stage(
        cost=6, is_essential=True, only_reads_rows=True, draws=True, sees_the_run=True, writes_provenance=True
    ),
    "scorecard": Stage(is_essential=True, sees_the_run=True),
    "projection": Stage(sees_the_run=True),
    "report": Stage(is_essential=True, sees_the_run=True),
    "reference": Stage(sees_the_run=True),
}
"""By the name of each one's rule, in the order in which they run."""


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
        return self.file(STAGES[stage].output.format(name))

    def log(self, stage: str, name: str = "{name}") -> str:
        return self.file(f"logs/{stage}/{name}.log")

    def referenced(self, kind: str, name: str) -> str:
        return self.output(REFERENCE_STAGES[kind], job_name(name))
