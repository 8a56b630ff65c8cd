"""The figures' font: matplotlib's DejaVu Sans, without the tables that make it slow to embed in a PDF."""

from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontEntry, fontManager

from latentseal.support.files import atomic_path

_FAMILY = "DejaVu Sans Plain"
_FILES = {"normal": "DejaVuSans.ttf", "bold": "DejaVuSans-Bold.ttf"}
# Ligatures, contextual forms and maths. Every character and the kerning stay.
_UNUSED_TABLES = ("GSUB", "GPOS", "GDEF", "MATH")


@cache
def font_family() -> str:
    """The name under which matplotlib now knows the font. Its files are kept in matplotlib's cache."""
    for weight, name in _FILES.items():
        plain = Path(mpl.get_cachedir(), f"latentseal-{mpl.__version__}-{name}")
        if not plain.is_file():
            _strip(Path(mpl.get_data_path(), "fonts", "ttf", name), plain)
        fontManager.ttflist.append(FontEntry(str(plain), name=_FAMILY, weight=weight, size="scalable"))
    return _FAMILY


def _strip(source: Path, target: Path) -> None:
    with TTFont(source, recalcBBoxes=False, recalcTimestamp=False) as font, atomic_path(target) as path:
        for table in filter(font.has_key, _UNUSED_TABLES):
            del font[table]
        font.save(path)
