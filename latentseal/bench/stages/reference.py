"""Copy a run's tables, figures and provenance to where they are committed."""

import shutil
from pathlib import Path

from latentseal.bench.storage.records import read_json
from latentseal.errors import LatentSealError

_MOST_BYTES = 5_000_000


def publish(files: list[Path], results: Path, out: Path) -> None:
    if read_json(results / "provenance.json")["meaningless"]:
        raise LatentSealError("This experiment's numbers mean nothing, so they cannot be the reference.")
    # LaTeX only repeats the Markdown, and the paired tests are too many to read.
    files = [file for file in files if file.suffix != ".tex" and file.name != "wilcoxon.md"]
    if (size := sum(file.stat().st_size for file in files)) > _MOST_BYTES:
        raise LatentSealError(
            f"The reference results would take {size:,} bytes; the limit is {_MOST_BYTES:,}."
        )
    shutil.rmtree(out, ignore_errors=True)
    for file in files:
        copy = out / file.relative_to(results)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
