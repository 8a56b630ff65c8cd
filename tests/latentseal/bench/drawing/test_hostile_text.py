"""Names and messages that mean something to one of the formats stay text in all of them."""

import csv
import io
import shutil
import subprocess
import warnings
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from rich.console import Console

from latentseal.bench.drawing.formats import read_table
from latentseal.bench.report.console import print_table
from latentseal.support import escape

METHODS = ["<script>", "=1+1", "_a|b_ [red]"]
CORPORA = ["50% & $x_1 $^{", "\x1b[2J中文 é"]
ATTACK = r'[*]\input{x} "#~`'
MESSAGE = f"<img src=x onerror=alert(1)> {' '.join(METHODS + CORPORA)}\nمرحبا 🙂"

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def results(made_up, tmp_path_factory):
    suites = {"paper": ["identity", "jpeg_75"], "edits": [ATTACK], "controls": ["unmarked"]}
    shape = {"methods": METHODS, "corpora": CORPORA, "suites": suites, "covers": 8, "pairs": 8}
    run = made_up.write(
        tmp_path_factory.mktemp("run"),
        made_up.samples(**shape),
        made_up.variants(**shape),
        MESSAGE,
        meaningless=True,
    )
    # Matplotlib warns of a glyph that it cannot draw, and raises on broken maths.
    with warnings.catch_warnings(action="error"):
        return made_up.build(run)


def test_csv_holds_no_formula_and_reads_back(results):
    for path in (results / "tables").glob("*.csv"):
        cells = [cell for row in csv.reader(io.StringIO(path.read_text("utf-8"))) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@")) or "\x1b" in cell]
    assert list(read_table(results, "robustness")["method"].unique()) == METHODS


def test_markdown_renders_the_names(results):
    page = Page(MarkdownIt().enable("table").render((results / "tables/robustness.md").read_text("utf-8")))
    assert {*METHODS, ATTACK} <= set(page.texts)
    assert page.tags.isdisjoint({"script", "em", "a", "code"})


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(r"a1 _*`~<>[]()!|\&#;$='-+@"))
def test_any_text_survives_markdown_and_csv(text):
    source = f"| a |\n|---|\n| x{escape.markdown(text)}x |"
    assert f"x{text}x" in Page(MarkdownIt().enable(["table", "strikethrough"]).render(source)).texts
    assert escape.from_csv_cell(escape.csv_cell(text)) == text


def test_the_report_is_inert_and_self_contained(results):
    html = (results / "report.html").read_text("utf-8")
    page = Page(html)
    assert "script" not in page.tags and "\x1b" not in html
    assert escape.printable(MESSAGE) in page.texts
    links = [value for name, value in page.attributes if name in ("src", "href")]
    anchors = [f"#{value}" for name, value in page.attributes if name == "id"]
    assert all(link.startswith("data:image/") or link in anchors for link in links)
    assert html.index("mean nothing") < html.index("<h1>")


def test_the_terminal_gets_no_escape_or_markup(results):
    output = io.StringIO()
    print_table(results, "headline", Console(file=output, force_terminal=False))
    assert "\x1b" not in output.getvalue()
    assert all(name in output.getvalue() for name in METHODS)


def compile_latex(path, folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout


@needs_latex
def test_a_table_compiles_alone(results, tmp_path):
    compile_latex(results / "tables/headline.tex", tmp_path)


@needs_latex
def test_every_table_compiles_inside_a_document(results, tmp_path):
    tables = "\n".join(rf"\input{{{path}}}" for path in sorted((results / "tables").glob("*.tex")))
    preamble = r"\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{booktabs,graphicx}"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{tables}\end{{document}}")
    compile_latex("all.tex", tmp_path)
