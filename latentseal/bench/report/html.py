"""The templates of the report and of a notebook's leaderboard. Any text that they are given stays text."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from latentseal.bench.drawing.table import MISSING
from latentseal.support.escape import printable


def templates() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: (
            value if isinstance(value, Markup) else printable(MISSING if value is None else value)
        ),
        trim_blocks=True,
        lstrip_blocks=True,
    )
