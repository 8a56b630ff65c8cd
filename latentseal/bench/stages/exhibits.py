"""The job that builds one group of the catalog."""

from pathlib import Path
from pkgutil import resolve_name

from latentseal.bench.catalog import find_group
from latentseal.bench.exhibits.inputs import Inputs
from latentseal.bench.exhibits.store import write_tables
from latentseal.bench.exhibits.style import Plot, house_style, save_figure
from latentseal.bench.exhibits.table import Table


def build_exhibits(group: str, results: Path) -> None:
    """Write every file in the group's `outputs()`, from the samples and its study."""
    entry, results = find_group(group), Path(results)
    with house_style():
        made = list(resolve_name(entry.function)(Inputs(results, entry.study)))
        tables = {each.name: each for each in made if isinstance(each, Table)}
        plots = {each.name: each for each in made if isinstance(each, Plot)}
        if (set(tables), set(plots)) != (set(entry.tables), set(entry.figures)):
            raise ValueError(
                f"{entry.function} made tables {[*tables]} and figures {[*plots]}, unlike {entry}"
            )
        for plot in plots.values():
            save_figure(plot.figure, results, plot.name)
    figures = [
        {"name": plot.name, "title": plot.title, "caption": plot.caption, "drawn": plot.figure is not None}
        for plot in map(plots.__getitem__, entry.figures)
    ]
    write_tables(results, entry, [tables[name] for name in entry.tables], figures)
