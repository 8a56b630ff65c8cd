"""`latentseal bench`, `check` and `list`."""

from pathlib import Path
from typing import Annotated

import typer

from latentseal import DEFAULT_PSNR
from latentseal.cli import console
from latentseal.errors import LatentSealError, suggest

_CHECK_FAILED = 1


def bench(
    context: typer.Context,
    experiment: Annotated[str, typer.Option(help="An experiment's name, or a config file.")] = "default",
    cores: Annotated[
        int, typer.Option(min=1, help="At most this many; never more than the machine has.")
    ] = 8,
    full_output: Annotated[
        bool,
        typer.Option("--full-output", help="Show all of Snakemake's output, in place of the progress bar."),
    ] = False,
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to write. By default as the config says, or results/EXPERIMENT."
        ),
    ] = None,
) -> int:
    """Run the benchmark in this folder.

    Targets and any further arguments go to Snakemake.
    """
    from latentseal.bench.launch import run_workflow

    return run_workflow(
        experiment, cores, [*(["--full-output"] if full_output else []), *context.args], results
    )


def check(
    name: Annotated[
        str, typer.Argument(metavar="CARD", help="A method's, attack's or metric's name, or its path.")
    ],
    psnr: Annotated[float, typer.Option(help="The strength at which to embed, in dB.")] = DEFAULT_PSNR,
) -> int:
    """Test that a method, an attack or a metric keeps its contract."""
    from latentseal.api import check_strength
    from latentseal.cards import contract
    from latentseal.cards.registry import Registry, read_card
    from latentseal.cards.schema import AttackCard, MethodCard

    check_strength(psnr)
    registry = Registry()
    cards = registry.metrics | registry.attacks | registry.methods
    card = read_card(Path(name)) if name.endswith((".yaml", ".yml")) else cards.get(name)
    if card is None:
        raise LatentSealError(f"No method, attack or metric card is called '{name}'. {suggest(name, cards)}")
    if isinstance(card, MethodCard):
        outcomes = contract.check_method(registry.method(name), psnr)
    elif isinstance(card, AttackCard):
        outcomes = contract.check_attack(card)
    else:
        outcomes = contract.check_metric(card)
    failures = 0
    for outcome in outcomes:
        if outcome.passed:
            console.show(f"ok    {outcome.rule}")
        else:
            console.show(f"FAIL  {outcome.rule}: {outcome.problem}")
            failures += 1
    summary = f"{failures} of the checks failed" if failures else "all passed"
    console.show(f"{card.name}: {summary}.")
    return _CHECK_FAILED if failures else console.DONE


def list_all() -> None:
    """Show methods, attacks, metrics and corpora, and which can run here."""
    from latentseal.cli.inventory import show_inventory

    show_inventory()
