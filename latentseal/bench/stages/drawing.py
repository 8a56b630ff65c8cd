"""The jobs that draw."""

from collections.abc import Sequence
from pathlib import Path

from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.building import build_section
from latentseal.bench.drawing.style import house_style
from latentseal.bench.report.page import build_report
from latentseal.bench.report.photos import build_edited, build_examples
from latentseal.bench.report.scorecard import build_scorecard
from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results


def draw_section(group: str, results: Path, provenance: Path | None = None) -> None:
    """Write every file in the section's `outputs()`. A study has a `provenance` of its own."""
    opened = Results(Path(results))
    if provenance:
        opened.provenance = Provenance(read_json(provenance))
    with house_style():
        build_section(find_section(group), opened, Path(results))


def draw_examples(stand_ins: dict[str, str], results: Path, folders: Sequence[Path] = ()) -> None:
    examples = [example for folder in folders for example in read_json(folder / "examples.json")]
    examples = [example | {"stands_in_for": stand_ins.get(example["method"])} for example in examples]
    write_json(examples, results / "examples" / "examples.json")
    build_examples(results)


def draw_edited(stand_ins: list[str], results: Path, folders: Sequence[Path] = ()) -> None:
    build_edited(results, [*folders], stand_ins)


def scorecard(results: Path, sections: Sequence[Path] = ()) -> None:
    build_scorecard(results, [sidecar.stem for sidecar in sections])


def report(results: Path, sections: Sequence[Path] = ()) -> None:
    build_report(results, [sidecar.stem for sidecar in sections])
