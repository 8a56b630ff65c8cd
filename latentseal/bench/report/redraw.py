"""Every table, figure and the report, drawn again from a run's rows."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from latentseal.bench.catalog import CATALOG, SCORECARD
from latentseal.bench.drawing.building import build_group
from latentseal.bench.drawing.section import FIGURE_FORMATS, empty_files
from latentseal.bench.drawing.style import save_figure
from latentseal.bench.drawing.themes import styled
from latentseal.bench.report.page import write_report
from latentseal.bench.report.photos import PHOTO_FIGURES, draw_edited, draw_examples, editor_folders
from latentseal.bench.report.scorecard import build_scorecard
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.layout import PAYLOAD_TRIALS
from latentseal.bench.results.provenance import about_paper
from latentseal.bench.results.reader import PROVENANCE, UNFINISHED, opened, require_apart, row_files
from latentseal.bench.results.records import Gap, read_gaps
from latentseal.bench.results.troubles import failure_lines, gap_lines
from latentseal.errors import LatentSealError, one_line

REPORT = "report.html"
_OPTIONAL = "yardstick.parquet"


def redraw(results: Path, out: Path, style: str | Path | None = None) -> list[Gap]:
    """Write tables/, figures/ and report.html in `out`, and return the sections that could not be drawn."""
    results, out = Path(results), Path(out)
    require_apart(out, results)
    if row_files(out) or (out / "logs" / "list_covers").is_dir() or _holds_published_tables(out):
        raise LatentSealError(f"{out} holds the results of a run; give another output folder.")
    with opened(results) as rows, TemporaryDirectory() as scratch:
        with styled(style):
            failed = _draw(rows, Path(scratch), results)
        if (out / REPORT).is_file() and (out / "exhibits").is_dir():
            _remove_earlier(out)
        shutil.copytree(scratch, out, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return failed


def _holds_published_tables(folder: Path) -> bool:
    return (folder / PROVENANCE).exists() and not (folder / "exhibits").is_dir()


def _draw(rows: Path, out: Path, known_as: Path) -> list[Gap]:
    run = read_json(rows / PROVENANCE)
    shutil.copyfile(rows / PROVENANCE, out / PROVENANCE)
    built, failed = [], []
    for group in CATALOG:
        if all(has_content(rows / file) for file in group.inputs() if file != _OPTIONAL):
            try:
                build_group(group, rows, out)
                built.append(group)
            except Exception as error:  # noqa: BLE001 (the other sections are still worth having)
                failed.append(
                    Gap("exhibits", group.name, f"the section '{group.title}'", one_line(error), "", [])
                )
    if failed and not built:
        raise LatentSealError(f"Nothing can be drawn from {known_as}. {failed[0].cause}")
    names = [group.name for group in built]
    if about_paper(run) and not run.get(UNFINISHED):
        build_scorecard(out, names)
    draw_photos(rows, out)
    # What the run could not draw has just been tried again.
    gaps = [gap for gap in read_gaps(rows) if gap.stage != "exhibits"]
    troubles = [*failure_lines(rows), *gap_lines([*gaps, *failed, *_unsaved(run, rows, gaps)])]
    write_report(rows, out, names, troubles, known_as)
    for group in built:
        for file in empty_files(out, group):
            file.unlink()
    return failed


def _unsaved(run: dict, rows: Path, gaps: list[Gap]) -> Iterator[Gap]:
    """What the config asks for, and neither rows nor a gap account for."""
    studies = (run.get("config") or {}).get("studies") or {}
    files = {f"the study {name}": f"studies/{name}.parquet" for name in studies if studies[name] is not None}
    if run.get("channels"):
        files["the trials on random payloads"] = PAYLOAD_TRIALS
    for what, file in files.items():
        if not has_content(rows / file) and not any(gap.what.startswith(what) for gap in gaps):
            yield Gap("", "", what, "No rows are saved", "", [])


def draw_photos(rows: Path, out: Path) -> None:
    """Without the example photos, their figures are copied as the run drew them."""
    editors = editor_folders(rows)
    drawn = {"examples": draw_examples(rows), "edited": draw_edited(editors) if editors else None}
    for name, figure in drawn.items():
        if figure:
            save_figure(figure, out, name)
            continue
        for file in filter(lambda file: has_content(rows / file), _figure_files(name)):
            (out / "figures").mkdir(exist_ok=True)
            shutil.copyfile(rows / file, out / file)


def _figure_files(name: str) -> list[str]:
    return [f"figures/{name}.{suffix}" for suffix in FIGURE_FORMATS]


def _remove_earlier(out: Path) -> None:
    """An earlier report's files, which may be another run's. The user's own files stay."""
    earlier = [group for group in (*CATALOG, SCORECARD) if (out / group.sidecar).exists()]
    photos = [file for name in PHOTO_FIGURES for file in _figure_files(name)]
    for file in [*photos, *(file for group in earlier for file in group.outputs())]:
        (out / file).unlink(missing_ok=True)
