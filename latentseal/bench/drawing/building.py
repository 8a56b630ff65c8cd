"""Draw one section's tables and figures, with their caveats and as the user has chosen, and write them."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from latentseal.bench.drawing import retouch
from latentseal.bench.drawing.captions import (
    attack_labels,
    methods_of_study,
    presented_table,
    stand_ins,
    with_caveats,
)
from latentseal.bench.drawing.formats import write_tables
from latentseal.bench.drawing.latex import figure_float
from latentseal.bench.drawing.section import Section
from latentseal.bench.drawing.style import COLUMN, Plot, house_style, save_figure
from latentseal.bench.drawing.table import Table
from latentseal.bench.results.provenance import SPLITS
from latentseal.bench.results.reader import Results
from latentseal.support.files import write_text


def target_of(item: Table | Plot) -> str:
    return f"{'tables' if isinstance(item, Table) else 'figures'}/{item.name}"


def draw_items(section: Section, results: Results, only: Collection[str] = ()) -> Iterator[Table | Plot]:
    """In the style that is in force. With `only` some targets, it stops once it has made those."""
    results, left = results.for_study(section.study, only), set(only or section.items)
    for item in resolve_name(section.function)(results):
        if (target := target_of(item)) not in section.items:
            raise ValueError(f"{section.function} made {target}, which is not in {section}")
        if target in left:
            yield (
                presented_table(item, results) if isinstance(item, Table) else _presented_plot(item, results)
            )
            left.remove(target)
        if only and not left:
            return
    if left:
        raise ValueError(f"{section.function} did not make {min(left)}")


def _presented_plot(plot: Plot, results: Results) -> Plot:
    if plot.figure is None:
        return plot
    run = results.provenance
    splits = [name + split for name in run.corpora for split in SPLITS]
    names = [*run.methods, *run.attacks, *splits, *results.selection.labels.values()]
    shown = [*retouch.names_in(plot.figure, names), *methods_of_study(results)]
    retouch.relabel(plot.figure, attack_labels(results))
    if not results.selection.intervals:
        retouch.remove_intervals(plot.figure)
    if marked := [*stand_ins(results, shown)]:
        # Within the picture too, which may travel without its caption.
        are_all = (
            len(marked) > 1
            and set(marked) >= {name for name in shown if name in run.methods}
            and not set(marked) & set(run.attacks)
        )
        retouch.add_note(
            plot.figure,
            "All methods are stand-ins."
            if are_all
            else f"Stand-in{'s' if marked[1:] else ''}: {', '.join(marked)}.",
        )
    return replace(plot, caption=with_caveats(plot.caption, results, shown))


def build_section(section: Section, results: Results, out: Path) -> None:
    """Write the section's `outputs()` in `out`."""
    made = {target_of(item): item for item in draw_items(section, results)}
    items = [made[target] for target in section.items]
    figures = [save_plot(item, out) for item in items if isinstance(item, Plot)]
    write_tables(out, section, [item for item in items if isinstance(item, Table)], figures)


def save_plot(plot: Plot, out: Path) -> dict[str, Any]:
    """Returns what the report needs of it."""
    save_figure(plot.figure, out, plot.name)
    inches = plot.figure.get_figwidth() if plot.figure else COLUMN
    latex = figure_float(plot.name, f"{plot.title}. {plot.caption}", inches)
    write_text(out / "figures" / f"{plot.name}.tex", latex)
    return {"name": plot.name, "title": plot.title, "caption": plot.caption, "drawn": plot.figure is not None}


def drawn_item(section: Section, results: Results, target: str) -> Any:
    """One table or figure, in the house style."""
    with house_style():
        return next(draw_items(section, results, [target]))
