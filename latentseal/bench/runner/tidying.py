"""After a run, leave no table or figure that could be taken for current and is not."""

import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from latentseal.bench.catalog import CATALOG, MAIN_SECTIONS, PROJECTION, SCORECARD, find_section
from latentseal.bench.drawing.section import empty_files
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.targets import EDITED_FILES, EXAMPLE_FILES, targets
from latentseal.bench.results.layout import MAIN, REPORT
from latentseal.bench.runner.context import JobKey
from latentseal.bench.runner.listing import pending_jobs
from latentseal.bench.runner.state import LATER_PASS

OUTDATED = "outdated"


def _drawings() -> dict[JobKey, list[str]]:
    """Return the files of each job that draws."""
    files = {("draw", section.name): section.outputs() for section in CATALOG}
    for name in MAIN_SECTIONS:
        files["draw", f"{MAIN}/{name}"] = [f"{MAIN}/{file}" for file in find_section(name).outputs()]
    return files | {
        ("scorecard", ""): SCORECARD.outputs(),
        ("projection", ""): PROJECTION.outputs(),
        ("draw_examples", ""): EXAMPLE_FILES[1:],
        ("draw_edited", ""): EDITED_FILES,
        ("report", ""): [REPORT],
    }


def set_aside_outdated(
    experiment: Experiment, snakefile: str, current: Collection[JobKey], lost: Collection[str]
) -> int:
    """Move what was drawn from other settings or rows to outdated/, and return the number of files.

    This run has brought the `current` jobs up to date, but for their `lost` outputs.
    """
    results, offered = Path(experiment.results), {REPORT}.union(*targets(experiment).values())
    stale, unsure = [], {}
    for key, files in _drawings().items():
        there = [file for file in files if (results / file).is_file()]
        if files[0] in lost or files[0] not in offered:
            stale += there
        elif there and key not in current:
            unsure[key] = there
    if unsure:
        words = [
            f"--snakefile={snakefile}",
            *(f"{experiment.results}/{files[-1]}" for files in unsure.values()),
        ]
        pending = pending_jobs(words, variables={LATER_PASS: experiment.results})
        stale += [file for job in pending for file in unsure.get(job.key, ())]
    for file in stale:
        (results / OUTDATED / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(results / file, results / OUTDATED / file)
    return len(stale)


def remove_empty(experiment: Experiment, asked: Iterable[str]) -> None:
    """A run on the user's own data keeps no empty table or figure, unless it was `asked` for."""
    results = Path(experiment.results)
    if not experiment.concerns_paper:
        empty = {file for section in CATALOG for file in empty_files(results, section)}
        for file in empty - {results / file for file in asked}:
            file.unlink(missing_ok=True)
