"""Every table, figure and the report, drawn again from a run's rows."""

import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from latentseal.bench.catalog import CATALOG, SCORECARD
from latentseal.bench.drawing.building import build_section
from latentseal.bench.drawing.captions import stand_ins
from latentseal.bench.drawing.section import FIGURE_FORMATS, empty_files
from latentseal.bench.drawing.style import save_figure
from latentseal.bench.drawing.themes import styled
from latentseal.bench.report.page import write_report
from latentseal.bench.report.photos import (
    PHOTO_FIGURES,
    chosen_examples,
    draw_edited,
    draw_examples,
    editor_folders,
)
from latentseal.bench.report.scorecard import build_scorecard
from latentseal.bench.results.files import has_content
from latentseal.bench.results.layout import PAYLOAD_TRIALS, PROVENANCE, REPORT
from latentseal.bench.results.ownership import require_apart
from latentseal.bench.results.reader import Results
from latentseal.bench.results.records import FailedJob, missing_results
from latentseal.bench.results.selection import Selection
from latentseal.bench.results.troubles import failure_lines, missing_lines
from latentseal.errors import LatentSealError, one_line


def open_for(results: Path, out: Path, selection: Selection | None) -> Results:
    """Refuses an `out` where drawing would change a run's own files."""
    require_apart(out, results)
    if Results(out).row_files() or (out / "logs" / "list_covers").is_dir() or _holds_published_tables(out):
        raise LatentSealError(f"{out} holds the results of a run; give another output folder.")
    return Results.open(results).selected(selection or Selection())


def redraw(
    results: Path, out: Path, style: str | Path | None = None, selection: Selection | None = None
) -> list[FailedJob]:
    """Write tables/, figures/ and report.html in `out`, and return the sections that could not be drawn."""
    opened = open_for(Path(results), out := Path(out), selection)
    with TemporaryDirectory() as scratch:
        with styled(style):
            failed = _draw(opened, Path(scratch))
        if (out / REPORT).is_file() and (out / "exhibits").is_dir():
            _remove_earlier(out)
        shutil.copytree(scratch, out, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return failed


def _holds_published_tables(folder: Path) -> bool:
    return (folder / PROVENANCE).exists() and not (folder / "exhibits").is_dir()


def _draw(results: Results, out: Path) -> list[FailedJob]:
    run = results.provenance
    run.save(out)
    built, failed = [], []
    for group in CATALOG:
        if group.can_be_drawn(results.has) and group.is_in_report(run.config):
            try:
                build_section(group, results, out)
                built.append(group)
            except Exception as error:  # noqa: BLE001 (the other sections are still worth having)
                failed.append(
                    FailedJob("draw", group.name, f"the section '{group.title}'", one_line(error), "", [])
                )
    if failed and not built:
        raise LatentSealError(f"Nothing can be drawn from {results.results}. {failed[0].cause}")
    names = [group.name for group in built]
    # Its verdicts are on the run as a whole, and go by the methods' own names.
    if run.concerns_paper and not run.is_unfinished and not results.selection.changes_rows:
        build_scorecard(out, names)
    draw_photos(results, out)
    # What the run could not draw has just been tried again.
    failures = [
        failure for failure in missing_results(results.results) if not failure.what.startswith("the section")
    ]
    troubles = [*failure_lines(results), *missing_lines([*failures, *failed, *_unsaved(results, failures)])]
    write_report(results, out, names, troubles)
    for group in built:
        for file in empty_files(out, group):
            file.unlink()
    return failed


def _unsaved(results: Results, failures: list[FailedJob]) -> Iterator[FailedJob]:
    """What the config asks for, and neither rows nor a failed job account for."""
    files = {f"the study {name}": f"studies/{name}.parquet" for name in results.provenance.studies}
    if results.provenance.channels:
        files["the trials on random payloads"] = PAYLOAD_TRIALS
    for what, file in files.items():
        if not results.has(file) and not any(failure.what.startswith(what) for failure in failures):
            yield FailedJob("", "", what, "No rows are saved", "", [])


def draw_photos(results: Results, out: Path, names: Collection[str] = tuple(PHOTO_FIGURES)) -> list[str]:
    """Returns those that it wrote. Without the photos, a figure is copied as the run drew it."""
    folder, written = results.results, []
    for name in names:
        if name == "examples":
            figure = draw_examples(folder, chosen_examples(results))
        else:
            editors = editor_folders(folder)
            figure = (
                draw_edited(editors, [*stand_ins(results, results.provenance.attacks)]) if editors else None
            )
        if figure:
            save_figure(figure, out, name)
            written.append(name)
        elif name == "edited" or (results.provenance.text_methods and not results.selection.methods):
            for file in filter(lambda file: has_content(folder / file), _figure_files(name)):
                (out / "figures").mkdir(parents=True, exist_ok=True)
                shutil.copyfile(folder / file, out / file)
                written.append(name)
    return written


def _figure_files(name: str) -> list[str]:
    return [f"figures/{name}.{suffix}" for suffix in FIGURE_FORMATS]


def _remove_earlier(out: Path) -> None:
    """An earlier report's files, which may be another run's. The user's own files stay."""
    earlier = [group for group in (*CATALOG, SCORECARD) if (out / group.sidecar).exists()]
    photos = [file for name in PHOTO_FIGURES for file in _figure_files(name)]
    for file in [*photos, *(file for group in earlier for file in group.outputs())]:
        (out / file).unlink(missing_ok=True)
