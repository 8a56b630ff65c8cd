"""Build one group of tables and figures."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from latentseal.bench.drawing.formats import write_tables
from latentseal.bench.drawing.section import Section
from latentseal.bench.drawing.style import Plot, house_style, save_figure
from latentseal.bench.drawing.table import Table
from latentseal.bench.results.reader import Results


def build_section(group: Section, results: Results, out: Path) -> None:
    """Write the group's `outputs()` in `out`, from the rows in `results`, in the style that is in force."""
    made = list(resolve_name(group.function)(results.for_study(group.study)))
    tables = {each.name: each for each in made if isinstance(each, Table)}
    plots = {each.name: each for each in made if isinstance(each, Plot)}
    if (set(tables), set(plots)) != (set(group.tables), set(group.figures)):
        raise ValueError(f"{group.function} made tables {[*tables]} and figures {[*plots]}, unlike {group}")
    for plot in plots.values():
        save_figure(plot.figure, out, plot.name)
    figures = [
        {"name": plot.name, "title": plot.title, "caption": plot.caption, "drawn": plot.figure is not None}
        for plot in map(plots.__getitem__, group.figures)
    ]
    write_tables(out, group, [tables[name] for name in group.tables], figures)


def drawn_item(section: Section, results: Results, kind: str, name: str) -> Any:
    """One of the section's `tables` or `figures`, in the house style. What comes after it is not computed."""
    wanted = Table if kind == "tables" else Plot
    with house_style():
        made = resolve_name(section.function)(results.for_study(section.study))
        return next(each for each in made if isinstance(each, wanted) and each.name == name)
