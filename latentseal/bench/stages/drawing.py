"""The jobs that draw. Each imports its own module alone, so that editing another does not outdate it."""

from collections.abc import Sequence
from pathlib import Path

from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.building import build_section
from latentseal.bench.drawing.style import house_style
from latentseal.bench.report.publish import publish_results
from latentseal.bench.results.files import read_json, read_parquets, write_json, write_parquet
from latentseal.bench.results.layout import MAIN, PROVENANCE, SAMPLES
from latentseal.bench.results.reader import Results
from latentseal.errors import LatentSealError


def draw_section(group: str, results: Path) -> None:
    """Write every file in the group's `outputs()`, from the samples and its study."""
    with house_style():
        build_section(find_section(group), Results(Path(results)), Path(results))


def gather_and_draw(
    parts: list[Path | None],
    described: str,
    records: dict[str, Path | None],
    corpora: list[str],
    results: Path,
    user_files: dict[str, str | None] | None = None,
) -> None:
    # Here, so that restyling a figure does not score_main the trials again.
    from latentseal.bench.catalog import MAIN_SECTIONS
    from latentseal.bench.stages.provenance import record

    if not any(parts):
        raise LatentSealError("No method is left to report on.")
    write_parquet(read_parquets(parts), samples := results / MAIN / SAMPLES)
    record(described, records, corpora, [samples], results / MAIN / PROVENANCE, results, user_files)
    for group in MAIN_SECTIONS:
        draw_section(group, results / MAIN)


def gather_examples(folders: list[Path | None], stand_ins: dict[str, str], results: Path) -> None:
    from latentseal.bench.report.photos import build_examples

    examples = [example for folder in folders if folder for example in read_json(folder / "examples.json")]
    examples = [example | {"stands_in_for": stand_ins.get(example["method"])} for example in examples]
    write_json(examples, results / "examples" / "examples.json")
    build_examples(results)


def draw_edited(folders: list[Path | None], stand_ins: list[str], results: Path) -> None:
    from latentseal.bench.report.photos import build_edited

    build_edited(results, [folder for folder in folders if folder], stand_ins)


def _built(groups: dict[str, Path | None]) -> list[str]:
    return [name for name, sidecar in groups.items() if sidecar]


def scorecard(results: Path, groups: dict[str, Path | None]) -> None:
    # Each job imports its own module alone, so that editing the other does not outdate it.
    from latentseal.bench.report.scorecard import build_scorecard

    build_scorecard(results, _built(groups))


def report(results: Path, groups: dict[str, Path | None]) -> None:
    from latentseal.bench.report.page import build_report

    build_report(results, _built(groups))


def publish(files: Sequence[Path], results: Path, out: Path, items: Sequence[str] = ()) -> None:
    """The run's `files` are not copied: what is published is drawn from the published rows."""
    publish_results(results, out, items)
