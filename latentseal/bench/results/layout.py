"""Where a run's files are."""

import os
from dataclasses import dataclass
from pathlib import Path

PROJECT_ROOT = Path(__file__).parents[3]
PACKAGES = ("latentseal", "baselines", "attacks")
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
COVERS, REPORT = "covers/test.parquet", "report.html"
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
COMPLETE = ".complete"
"""In a folder that a job writes. The rules name it instead, so Snakemake never deletes a model."""
_REFERENCED = {
    "asset": "assets/{}.json",
    "corpus": "corpora/{}",
    "covers": "covers/{}.parquet",
    "model": "models/{}",
}


def job_name(reference: str) -> str:
    """Return the wildcard for what is so named. Some file systems would refuse the colon of `hub:`."""
    return reference.replace(":", "/")


def asset_name(job: str) -> str:
    """What the job `fetch` of this name fetches. No name in the catalog has a slash."""
    return job.replace("/", ":", 1)


def is_written_by_us(folder: Path) -> bool:
    """Its pictures are marked photos and figures, and never covers."""
    return any(all(os.path.exists(folder / name) for name in names) for names in _OUR_FOLDERS)  # noqa: PTH110 (no error where it is forbidden)


def workflow_root() -> Path:
    """The folder with the Snakefile: inside the package when installed from a wheel, else the checkout."""
    packaged = PROJECT_ROOT / "latentseal/bench/_root"
    return packaged if packaged.is_dir() else PROJECT_ROOT


@dataclass(frozen=True)
class Layout:
    """Paths in one experiment's results folder, as strings, since Snakemake puts wildcards in them."""

    results: str

    def file(self, name: str) -> str:
        return f"{self.results}/{name}"

    def within(self, path: str | Path) -> str:
        """The reverse of `file`."""
        return str(path).removeprefix(f"{self.results}/")

    def referenced(self, kind: str, name: str) -> str:
        return self.file(_REFERENCED[kind].format(job_name(name)))
