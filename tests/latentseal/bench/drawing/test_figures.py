"""Figures follow the user's style, and fit a paper as they are."""

import matplotlib as mpl
from matplotlib.text import Text

from latentseal.bench.drawing import channel, style
from latentseal.bench.results.reader import Results


def test_a_style_changes_colours_fonts_and_line_widths(made_up, tmp_path):
    inputs = Results(made_up.write(tmp_path, made_up.samples(covers=4, pairs=8)))
    mine = {
        "axes.prop_cycle": mpl.cycler(color=["red", "green"]),
        "text.color": "navy",
        "lines.linewidth": 5,
        "font.family": "DejaVu Serif",
        "font.size": 11,
    }
    with style.house_style(), mpl.style.context(mine):
        figures = [each.figure for each in channel.draw(inputs) if isinstance(each, style.Plot)]
    lines = [line for figure in figures for axes in figure.axes for line in axes.get_lines()]
    assert {line.get_color() for line in lines} == {"red", "green", "navy"}
    assert min(line.get_linewidth() for line in lines) >= 3
    texts = [text for figure in figures for text in figure.findobj(Text) if text.get_text()]
    assert {text.get_fontname() for text in texts} == {"DejaVu Serif"}
    assert min(text.get_fontsize() for text in texts) == 11
