"""`latentseal report` and `compare`."""

from pathlib import Path
from typing import Annotated

import typer

from latentseal.cli import console

app = typer.Typer()


@app.command()
def report(
    results: Annotated[Path, typer.Argument(help="A run's folder, such as results/default.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write, outside RESULTS.")],
    style: Annotated[
        str | None, typer.Option(metavar="FILE", help="A matplotlib style's file or name, for the figures.")
    ] = None,
) -> int:
    """Redraw every table and figure, and the report, from a run's saved rows."""
    from latentseal.bench.report.redraw import REPORT, redraw
    from latentseal.bench.results.reader import Results
    from latentseal.bench.results.troubles import missing_lines, trouble_lines

    undrawn = redraw(results, out, style)
    for line in [*trouble_lines(Results.open(results)), *missing_lines(undrawn)]:
        console.note(line)
    console.show(f"Wrote {out / REPORT}, with tables/ and figures/ beside it.")
    return console.NOTHING_TRUSTED if undrawn else console.DONE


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
