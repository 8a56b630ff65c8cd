"""Changes to a figure that is already drawn, so that no drawing function need know of labels or caveats."""

import re
import textwrap
from collections.abc import Iterable, Mapping

from matplotlib.figure import Figure

from latentseal.bench.drawing.style import INTERVAL, characters, em, label, shortened


def names_in(figure: Figure, names: Iterable[str]) -> list[str]:
    """Return the names that label a series, a panel or a row of the figure."""
    texts = [str(artist.get_label()) for axes in figure.axes for artist in (axes, *axes.lines)]
    texts += [str(axes.yaxis.get_gid()) for axes in figure.axes]
    words = "\n".join(texts)
    return [name for name in names if re.search(rf"(?m)^ ?{re.escape(label(name))}($|[,:] )", words)]


def relabel(figure: Figure, labels: Mapping[str, str]) -> None:
    """Of its panels and rows."""
    for axes in figure.axes if labels else ():
        if axes.get_label() in labels:
            axes.set_title(shortened(labels[axes.get_label()], 40), y=1)
        rows = (axes.yaxis.get_gid() or "").splitlines()
        if len(axes.get_yticks()) == len(rows) and not labels.keys().isdisjoint(rows):
            now = [text.get_text() for text in axes.get_yticklabels()]
            axes.set_yticks(
                range(len(rows)),
                [
                    shortened(labels[row]) if row in labels else text
                    for row, text in zip(rows, now, strict=True)
                ],
            )


def remove_intervals(figure: Figure) -> None:
    for artist in figure.findobj(lambda artist: artist.get_gid() == INTERVAL):
        artist.remove()


def add_note(figure: Figure, note: str) -> None:
    """At the top. The figure grows by its height."""
    text = textwrap.fill(label(note), characters(figure.get_figwidth()), break_on_hyphens=False)
    if figure.legends:
        figure.legends[0].set_title(text)
    else:
        figure.suptitle(text, fontsize="medium")
    figure.set_figheight(figure.get_figheight() + 1.3 * em() * len(text.splitlines()))
