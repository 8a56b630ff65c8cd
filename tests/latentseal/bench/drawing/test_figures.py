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


def test_ten_methods_differ_in_colour_and_in_grey_and_an_eleventh_warns(caplog):
    names = [f"m{index}" for index in range(11)]
    style._warn.cache_clear()
    with style.house_style():
        looks = [style.look(name, names) for name in names[:10]]
        assert not caplog.records
        eleventh = style.look(names[10], names)
    assert len({each["color"] for each in looks}) == len({each["marker"] for each in looks}) == 10
    assert (eleventh["color"], eleventh["marker"]) not in {(each["color"], each["marker"]) for each in looks}
    assert "colours repeat" in caplog.text


def test_a_style_with_too_few_colours_repeats_none_and_warns(caplog):
    style._warn.cache_clear()
    with style.house_style(), mpl.style.context({"axes.prop_cycle": mpl.cycler(color=["red", "#0072b2"])}):
        colours = [mpl.colors.to_hex(style.look(name, [*"abcdef"])["color"]) for name in "abcdef"]
    assert len(set(colours)) == 6 and colours[0] == "#ff0000"
    assert "only 2" in caplog.text
