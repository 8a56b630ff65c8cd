"""`-`: standard input and output in place of a file."""

import io
import sys
from pathlib import Path
from typing import BinaryIO

from latentseal.errors import LatentSealError

DASH = "-"
INPUT, OUTPUT = Path("standard input"), Path("standard output")


def standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise LatentSealError(f"{INPUT}: is closed.")
    return sys.stdin.buffer


def piped_photo() -> BinaryIO:
    if sys.stdin is not None and sys.stdin.isatty():
        raise LatentSealError(f"{INPUT}: is a terminal; pipe a photo in, or name its file.")
    photo = io.BytesIO(standard_input().read())
    photo.name = str(INPUT)
    return photo


def standard_output() -> BinaryIO:
    if sys.stdout is None or sys.stdout.isatty():
        raise LatentSealError(f"{OUTPUT}: is no place for a photo; redirect it to a file or a pipe.")
    return sys.stdout.buffer
