"""Tables and figures fit a paper as they are, however crowded the run."""

from itertools import combinations
from pkgutil import resolve_name

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from attacks import SUITES
from latentseal.bench.catalog import find_section
from latentseal.bench.drawing import style
from latentseal.bench.drawing.latex import table_float
from latentseal.bench.drawing.table import Table, list_sheets, number, pivot_sheet, summarise
from latentseal.bench.results.reader import Results

LONG = [f"my_watermark_with_error_correction_and_a_long_name_v{index}" for index in range(6)]
SPLITS = ["pixmo-cap", "pixmo-cap-C", "coco", "coco-C", "wikitext", "wikitext-C", "wikitext-long"]
OWN = {"mine": ["identity", *(f"resize_0.5+jpeg_{quality}+crop_71+brightness_0.5" for quality in (40, 60))]}
ALL = {name: SUITES[name] for name in ("paper", "extra", "web", "edits", "hard")} | {"controls": ["unmarked"]}
EVERY_GROUP = ("comparison", "confidence", "channel", "fidelity", "variants")
RUNS = [
    pytest.param((LONG, SPLITS, OWN, ["comparison"]), id="crowded"),
    pytest.param((["one"], ["coco"], ALL, EVERY_GROUP), id="one method", marks=pytest.mark.full),
    pytest.param((LONG, SPLITS, ALL, EVERY_GROUP), id="everything", marks=pytest.mark.full),
]


@pytest.fixture(scope="module", params=RUNS)
def made(request, made_up, tmp_path_factory):
    methods, corpora, suites, groups = request.param
    shape = {"methods": methods, "suites": suites, "covers": 4, "pairs": 4}
    variants = made_up.variants(**shape | {"suites": {"paper": [*SUITES["paper"], "blur_17"]}})
    run = made_up.write(tmp_path_factory.mktemp("run"), made_up.samples(corpora=corpora, **shape), variants)
    with style.house_style():
        return [
            exhibit
            for group in map(find_section, groups)
            for exhibit in resolve_name(group.function)(Results(run, group.study))
        ]


def test_each_table_takes_one_page_and_loses_no_row(made, compile_floats):
    tables = [each for each in made if isinstance(each, Table)]
    pages = compile_floats(map(table_float, tables))
    for number_on_page, (page, table) in enumerate(zip(pages, tables, strict=True), 1):
        words = " ".join(page.replace("-\n", "").split())  # TeX hyphenates in a narrow column.
        assert f"Table {number_on_page}: {table.title}" in words
        assert "are the first" not in words, words[:600]


def test_no_label_is_small_clipped_or_overlapped(made, monkeypatch):
    drawn = {}
    monkeypatch.setattr(
        Text, "draw", lambda text, renderer: drawn.update({text: text.get_window_extent(renderer)})
    )
    for plot in (each for each in made if isinstance(each, style.Plot) and each.figure):
        drawn.clear()
        with style.house_style():
            FigureCanvasAgg(plot.figure).draw()
        boxes = {
            text: box.padded(-1) for text, box in drawn.items() if text.get_text() and text.get_visible()
        }
        assert min(text.get_fontsize() for text in boxes) >= 7
        page = plot.figure.bbox
        assert not [
            text for text, box in boxes.items() if not (page.contains(*box.min) and page.contains(*box.max))
        ]
        assert not [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])], plot.name
        for axes in plot.figure.axes:
            names = [text.get_text() for text in axes.get_yticklabels()]
            assert len(set(names)) == len(names)


def test_a_table_too_long_for_a_page_says_what_it_leaves_out(compile_floats):
    data = pd.DataFrame(
        {"name": [f"row{index}x" for index in range(300)], "x": 1.0, "x_low": 0.0, "x_high": 2.0}
    )
    sheets = list_sheets(data, {"Name": "name", "X": number("x")})
    (page,) = compile_floats([table_float(Table("long", "Long", "Brackets are ranges.", data, sheets))])
    kept = page.count("1.0")
    assert f"Intervals are in long.csv. These are the first {kept} of 300 rows" in " ".join(page.split())
    assert kept > 100 and f"row{kept - 1}x" in page and "Brackets" not in page


def test_a_second_value_for_a_cell_is_not_lost():
    data = pd.DataFrame({"row": "a", "column": ["p", "q", "p"], "x": [1, 2, 3]})
    summary = summarise("", data, {"Row": "row"}, {"": number("x", "d")}, ["column"])
    assert [[cell.text for cell in line.cells] for line in summary.lines] == [
        ["a", "1", "2"],
        ["a", "3", "–"],
    ]
    pivoted = pivot_sheet("", data, {"Row": "row"}, "column", number("x", "d"), {"First": number("x", "d")})
    assert [[cell.text for cell in row] for row in pivoted.rows] == [
        ["a", "1", "2", "1"],
        ["a", "3", "–", "3"],
    ]
