"""What the workflow tells the user, and `latentseal bench` if that has started it."""

import json
import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn

from latentseal.errors import LatentSealError

WATCHED = "LATENTSEAL_WATCHED"
EVENT = "@latentseal "
"""Starts a line that is meant for `latentseal bench`."""
KILLED = "It stopped without an error message; it may have run out of memory or time."
REFUSED = 2
"""The status after a refusal."""


def send(event: str, **fields: Any) -> None:
    if WATCHED in os.environ:
        sys.stderr.write(f"{EVENT}{json.dumps({'event': event, **fields})}\n")


def tell(text: str) -> None:
    if WATCHED in os.environ:
        send("told", text=text)
    else:
        print(text, file=sys.stderr, flush=True)


def stop(error: Exception | str) -> NoReturn:
    """Snakemake would bury an exception under a traceback."""
    tell(f"Error: {error}")
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(REFUSED)


def plainly(function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn the function's refusals into a message and a status."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except LatentSealError as error:
            stop(error)

    return call
