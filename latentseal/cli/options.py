"""Options that several subcommands share."""

from pathlib import Path
from typing import Annotated

import typer

from latentseal.errors import LatentSealError

Key = Annotated[
    str | None,
    typer.Option("--key", help="The secret key. Prefer --key-file or LATENTSEAL_KEY: `ps` shows this."),
]
KeyFile = Annotated[
    Path | None, typer.Option("--key-file", readable=False, help="A file that holds the key.")
]
Method = Annotated[str, typer.Option("--method", help="A name from `latentseal list`, or a card's path.")]
MethodToRead = Annotated[
    str | None,
    typer.Option(
        "--method", help="The method that sealed it. By default, either of bigram-ecc and latentseal-lite."
    ),
]
CaptionWith = Annotated[
    str | None,
    typer.Option(
        "--caption-with",
        metavar="MODEL",
        help="Describe the photo with detr, florence-2, blip-2 or a folder.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", min=1, help="Photos done at once. By default, as cores and memory allow."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]


def refuse_extra_arguments(context: typer.Context) -> None:
    # They are not quoted back, as they may be the rest of a key with spaces in it.
    if context.args:
        raise LatentSealError("Too many arguments. Put quotes around a text, key or path that has spaces.")


def require_one_of(**options: object) -> None:
    if sum(value is not None for value in options.values()) != 1:
        names = [f"--{name.replace('_', '-')}" for name in options]
        raise LatentSealError(f"Give exactly one of {', '.join(names[:-1])} and {names[-1]}.")
