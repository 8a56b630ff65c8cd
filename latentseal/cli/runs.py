"""`latentseal report` and `compare`."""

from pathlib import Path
from typing import Annotated

import typer

from latentseal.cli import console
from latentseal.errors import LatentSealError

app = typer.Typer()


@app.command()
def report(
    results: Annotated[Path, typer.Argument(help="A run's folder, such as results/default.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write, outside RESULTS.")],
    style: Annotated[
        str | None, typer.Option(metavar="FILE", help="A matplotlib style's file or name, for the figures.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="ITEM", help="Just this, such as table2, figure4 or figures/bit_accuracy."),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only these, in this order.")
    ] = None,
    corpus: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The same for corpora and splits.")
    ] = None,
    attack: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The same for attacks and suites.")
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TEXT", help="Show a method, corpus or attack as this text."),
    ] = None,
    no_intervals: Annotated[
        bool, typer.Option("--no-intervals", help="Leave intervals to the CSV files.")
    ] = False,
) -> int:
    """Redraw a run's tables, figures and report from its saved rows.

    --only, --method, --corpus, --attack and --label may each be repeated.
    """
    from latentseal.bench.report.only import draw_only
    from latentseal.bench.report.redraw import redraw
    from latentseal.bench.results.layout import REPORT
    from latentseal.bench.results.reader import Results
    from latentseal.bench.results.selection import Selection
    from latentseal.bench.results.troubles import missing_lines, trouble_lines

    if unsplit := [each for each in label or () if "=" not in each]:
        raise LatentSealError(f"--label {unsplit[0]}: give NAME=TEXT.")
    labels = dict(each.partition("=")[::2] for each in label or ())
    selection = Selection(method or (), corpus or (), attack or (), labels, intervals=not no_intervals)
    outcomes = draw_only(results, out, only, style, selection) if only else []
    undrawn = [] if only else redraw(results, out, style, selection)
    for line in [*trouble_lines(Results.open(results)), *missing_lines(undrawn)]:
        console.note(line)
    for outcome in outcomes:
        say = console.show if outcome.is_written else console.note
        say(outcome.sentence)
    if not only:
        console.show(f"Wrote {out / REPORT}, with tables/ and figures/ beside it.")
    is_whole = not undrawn and all(outcome.is_written for outcome in outcomes)
    return console.DONE if is_whole else console.NOTHING_TRUSTED


@app.command()
def compare(
    results: Annotated[list[Path], typer.Argument(help="Two or more runs' folders.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tables there, with those by attack.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="SETTING", help="Pool seeds although they differ in this, such as commit."),
    ] = None,
) -> None:
    """Set runs side by side, paired where they share trials. Runs that differ only in seed are pooled."""
    from latentseal.bench.report.compare import compare_runs
    from latentseal.bench.report.console import print_sheets
    from latentseal.bench.results.ownership import require_apart

    if out:
        for folder in results:
            require_apart(out, folder)
    comparison = compare_runs(results, by_attack=out is not None, ignored=ignore or ())
    for table in comparison.tables:
        if not table.name.endswith("_by_attack"):
            console.show(f"{table.title}\n", keep_lines=True)
            print_sheets(table.sheets, table.caption)
    for note in comparison.notes:
        console.show(note)
    if out:
        comparison.save(out)
        console.show(f"Wrote the tables to {out}, as CSV, Markdown and LaTeX.")
