"""`latentseal show`, `export` and `score`."""

from pathlib import Path
from typing import Annotated

import typer

from latentseal.cli import console

app = typer.Typer()

Results = Annotated[Path, typer.Argument(metavar="RESULTS", help="A results folder.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")]


@app.command()
def show(
    results: Results,
    method: Annotated[str, typer.Option(help="A method, or a bare channel.")],
    sample: Annotated[str, typer.Option(help="As in wikipedia/00003, or just its number.")],
    attack: Annotated[
        str, typer.Option(help="An attack, or the control unmarked or wrong_key.")
    ] = "identity",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default METHOD-SAMPLE-ATTACK.png.")
    ] = None,
) -> None:
    """Rebuild one trial as a picture: cover, marked, attacked, sent and read."""
    from latentseal.bench.external import picture
    from latentseal.bench.external.rebuild import rebuild

    if out:
        picture.require_format(out)
    trial = rebuild(results, method, sample, attack)
    out = out or Path(f"{method}-{trial.recorded['sample']}-{attack}.png".replace("/", "-"))
    picture.draw(trial, out)
    for label, text in [*picture.lines(trial), ("Picture", out)]:
        console.show(f"{label:9}{text}")


@app.command()
def export(
    results: Results,
    out: Out,
    method: Annotated[list[str] | None, typer.Option(help="Only this one; may be repeated.")] = None,
    corpus: Annotated[list[str] | None, typer.Option(help="Only this one; may be repeated.")] = None,
    pairs: Annotated[int | None, typer.Option(min=1, help="The most for each method and corpus.")] = None,
) -> None:
    """Write a run's marked images and unmarked controls, to be attacked elsewhere."""
    from latentseal.bench.external.export import export

    bundle = export(results, out, method or (), corpus or (), pairs)
    marked = (bundle.manifest["method"] != "").sum()
    console.show(
        f"{bundle.images} holds {marked} marked images and {len(bundle.manifest) - marked} controls."
    )
    if failed := len(bundle.pairs) - marked:
        console.show(f"Pairs that could not be marked, and will count against their methods: {failed}.")
    console.show(f"Send that folder alone. Then: latentseal score {out} RETURNED --out DIR")


@app.command()
def score(
    exported: Annotated[Path, typer.Argument(metavar="EXPORT", help="The folder that `export` wrote.")],
    returned: Annotated[Path, typer.Argument(metavar="RETURNED", help="The folder of attacked images.")],
    out: Out,
    attack: Annotated[str | None, typer.Option(help="A name for the attack. By default RETURNED's.")] = None,
) -> None:
    """Read exported images that have come back, and write a results folder."""
    from latentseal.bench.external import scoring
    from latentseal.bench.external.export import Bundle

    bundle, attack = Bundle(exported), scoring.attack_name(attack, returned)
    files = scoring.score(bundle, returned, attack, out)
    for line in [*scoring.file_notes(files, out), *scoring.drift_notes(bundle, out), ""]:
        console.show(line)
    console.show_table(scoring.table(bundle, out, attack))
    if note := scoring.caveat(bundle, out):
        console.show(note)
    console.show(f"Brackets are 95% intervals. Rows: {out}")
