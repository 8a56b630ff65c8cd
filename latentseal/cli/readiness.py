"""`latentseal doctor`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from latentseal.cli import console

app = typer.Typer()

_WOULD_STOP = 1


@app.command()
def doctor(
    experiment: Annotated[str, typer.Option(help="An experiment's name, or a config file.")] = "default",
    offline: Annotated[
        bool, typer.Option("--offline", help="Ask no server, nor SLURM's controller.")
    ] = False,
    profile: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The SLURM profile, if not workflow/profiles/slurm-h100."),
    ] = None,
    pilot: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A pilot's results, if they are not under results/.")
    ] = None,
    target: Annotated[
        str, typer.Option(metavar="NAME", help="Check and price only this, such as main.")
    ] = "all",
) -> int:
    """Check what an experiment needs, and estimate its GPU-hours.

    Exits with 1 if something would stop the run, and with 0 if it would at worst leave some results out.
    """
    from latentseal.bench.cluster.doctor import examine

    levels: Counter[str] = Counter()
    for finding in examine(experiment, offline, profile, pilot, target):
        levels[finding.level] += 1
        console.show(f"{finding.level:<6}{finding.topic:<8}{finding.text}")
        if finding.fix:
            console.show(f"{'':<11}-> {finding.fix}")
    console.show("")
    if levels["STOP"]:
        console.show(f"{experiment} is not ready: fix what is marked STOP.")
        return _WOULD_STOP
    gaps = ", but its results would lack whatever needs a line marked gap" if levels["gap"] else ""
    console.show(f"Nothing that was checked would stop {experiment}{gaps}.")
    return console.DONE
