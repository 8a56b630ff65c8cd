"""The house style's font, and a user's matplotlib style over the house style."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.font_manager import FontProperties, findfont

from latentseal.bench.drawing.style import house_style
from latentseal.errors import LatentSealError, one_line, suggest


@contextmanager
def styled(style: str | Path | None) -> Iterator[None]:
    """`style` is a file, or the name of one that comes with matplotlib."""
    # Matplotlib would warn of each missing font in a list once for every label.
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with house_style(), mpl.style.context(_read(str(style)) if style else {}):
            _require_font(style)
            yield
    finally:
        fonts.setLevel(level)


def _read(style: str) -> dict[str, Any]:
    if Path(style).is_file():
        try:
            settings = dict(mpl.rc_params_from_file(style, fail_on_error=True, use_default_template=False))
        except ValueError as error:
            raise LatentSealError(f"{style} is no matplotlib style. {one_line(error)}") from error
    elif style in mpl.style.library:
        settings = dict(mpl.style.library[style])
    else:
        raise LatentSealError(f"No file or style is called '{style}'. {suggest(style, mpl.style.available)}")
    if not settings:
        raise LatentSealError(f"{style} holds no matplotlib setting.")
    if settings.get("text.usetex"):
        raise LatentSealError(f"{style}: labels are plain text, not LaTeX. Set text.usetex to False.")
    # A style counts on matplotlib's default family, which the house style has replaced.
    return ({"font.family": "sans-serif"} if "font.sans-serif" in settings else {}) | settings


def _require_font(style: str | Path | None) -> None:
    try:
        findfont(FontProperties(), fallback_to_default=False)
    except ValueError as error:
        families = mpl.rcParams["font.family"]
        names = [name for family in families for name in mpl.rcParams.get(f"font.{family}", [family])]
        raise LatentSealError(f"{style}: no font that it names is installed ({', '.join(names)}).") from error
