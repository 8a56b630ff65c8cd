"""Make a key, and find the one that the user gave."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
import webencodings

from latentseal.cli import console
from latentseal.errors import LatentSealError

_VARIABLE = "LATENTSEAL_KEY"
_LONGEST_KEY_FILE = 65536


def keys_in(arguments: Sequence[str]) -> list[str]:
    """What may be a key, found before parsing, since the parser's errors quote their input."""
    apart = [value for option, value in itertools.pairwise(arguments) if option == "--key"]
    joined = [argument.removeprefix("--key=") for argument in arguments if argument.startswith("--key=")]
    return [*apart, *joined, os.environ.get(_VARIABLE, "")]


def _read_key_file(path: Path) -> str | bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_LONGEST_KEY_FILE + 1)
    except OSError as error:
        # The path is not shown: it may be the key itself, given to the wrong option.
        raise LatentSealError(f"The key file cannot be read: {error.strerror}.") from None
    if len(content) > _LONGEST_KEY_FILE:
        raise LatentSealError("The key file is over 64 KB, so it is probably not a key.")
    try:
        text, _ = webencodings.decode(content, "utf-8", errors="strict")
    except UnicodeDecodeError:
        return content  # Any bytes may be a key.
    key = text.rstrip("\r\n")
    console.hide(key)
    return key


def choose_key(key: str | None, key_file: Path | None) -> str | bytes:
    if key is not None and key_file is not None:
        raise LatentSealError("Give --key or --key-file, not both.")
    chosen = _read_key_file(key_file) if key_file else key
    if chosen is None:
        chosen = os.environ.get(_VARIABLE)
    if chosen is None:
        raise LatentSealError(
            f"No key: give --key or --key-file, or set {_VARIABLE}. `latentseal keygen` makes one."
        )
    if not chosen:
        raise LatentSealError("The key is empty. `latentseal keygen` makes one.")
    return chosen


def _write_new(file: Path, text: str) -> None:
    """A failure leaves no file, which would block the next try or pass for a shorter key."""
    descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        with os.fdopen(descriptor, "w") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(descriptor)  # A file server may report a full disk only now.
    except BaseException:
        file.unlink(missing_ok=True)
        raise


def keygen(
    file: Annotated[
        Path | None, typer.Argument(help="A new file for the key, readable by you alone.")
    ] = None,
) -> None:
    """Make a random 256-bit key, and print it or save it."""
    from latentseal.keys import new_key

    if file is None:
        console.show(new_key())
        return
    try:
        _write_new(file, new_key() + "\n")
    except FileExistsError as error:
        raise LatentSealError(f"{file}: already exists, and a key is never replaced.") from error
    except OSError as error:
        raise LatentSealError(f"{file}: {error.strerror}.") from error
