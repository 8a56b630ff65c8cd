"""`latentseal report --only`: a few tables and figures, and nothing else."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from latentseal.bench.catalog import CATALOG, SCORECARD, section_of
from latentseal.bench.drawing.building import draw_items, save_plot, target_of
from latentseal.bench.drawing.formats import write_table
from latentseal.bench.drawing.section import files_of
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import Table
from latentseal.bench.drawing.themes import styled
from latentseal.bench.paper.items import ITEMS, Item
from latentseal.bench.report.photos import PHOTO_FIGURES
from latentseal.bench.report.redraw import draw_photos, open_for
from latentseal.bench.results.reader import Results
from latentseal.bench.results.selection import Selection
from latentseal.errors import LatentSealError, suggest

_OTHERS = [f"figures/{name}" for name in PHOTO_FIGURES]


class Outcome(NamedTuple):
    is_written: bool
    sentence: str
    """Where it is, or why it is not."""


def _targets(given: str) -> list[tuple[str, Item | None]]:
    """Of a number such as `table2`, a target such as `figures/roc`, or a name such as `roc`."""
    known = [*(target for section in CATALOG for target in section.items), *_OTHERS]
    if item := ITEMS.get(given.lower().replace(" ", "")):
        return [(item.file, item)]
    name = re.sub(r"\.(csv|md|tex|pdf|png)$", "", given)
    if found := [target for target in known if name in (target, target.partition("/")[2])]:
        return [(target, None) for target in found]
    if name.removeprefix("tables/") in SCORECARD.tables:
        raise LatentSealError(
            "The scorecard is made from all the other tables, so it comes only without --only."
        )
    names = [*ITEMS, *known, *(target.partition("/")[2] for target in known)]
    raise LatentSealError(f"No table or figure is called '{given}'. {suggest(given, set(names))}")


def draw_only(
    results: Path,
    out: Path,
    items: Sequence[str],
    style: str | Path | None = None,
    selection: Selection | None = None,
) -> list[Outcome]:
    """Other files in `out` stay as they are."""
    asked = [each for given in dict.fromkeys(items) for each in _targets(given)]
    opened = open_for(results, out, selection)
    with styled(style):
        written = set(_write(opened, out, {target for target, _ in asked}))
    outcomes = []
    for target, item in asked:
        if target in written:
            first, *others = (out / file for file in files_of(target))
            where = f"{first}, also as {' and '.join(file.suffix for file in others if file.is_file())}"
            outcomes.append(Outcome(True, f"{item.number} is {where}." if item else f"Wrote {where}."))
        elif item:
            outcomes.append(Outcome(False, item.why_not))
        else:
            lack = (section := section_of(target)) and section.lack(opened.has)
            outcomes.append(
                Outcome(
                    False, f"{target} needs {lack}." if lack else f"This run has nothing to show in {target}."
                )
            )
    return outcomes


def _write(results: Results, out: Path, targets: set[str]) -> Iterator[str]:
    for section in CATALOG:
        if (own := targets.intersection(section.items)) and section.can_be_drawn(results.has):
            for item in draw_items(section, results, own):
                if isinstance(item, Table) and item.sheets:
                    write_table(out, item)
                elif isinstance(item, Plot) and item.figure:
                    save_plot(item, out)
                else:
                    continue
                yield target_of(item)
    photos = [name for name in PHOTO_FIGURES if f"figures/{name}" in targets]
    yield from (f"figures/{name}" for name in draw_photos(results, out, photos))
