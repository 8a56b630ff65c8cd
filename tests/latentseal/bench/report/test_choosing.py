"""`latentseal report` with the paper's numbers, a choice of methods, corpora and attacks, and labels."""

import re
from html import unescape

import pandas as pd
import pytest

from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.building import drawn_item
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.report.console import print_summary
from latentseal.bench.report.redraw import open_for
from latentseal.bench.results.reader import Results
from latentseal.bench.results.selection import Selection
from latentseal.bench.stages.drawing import draw_section
from latentseal.cli import main
from tests.latentseal.bench.drawing.conftest import compile_floats, make_samples, write_run  # noqa: F401

METHODS = ("latentseal-lite", "llmzip-lite", "mine")
SUITES = {
    "paper": ["identity", "jpeg_75", "noise_10"],
    "hard": ["crop_50"],
    "controls": ["unmarked", "wrong_key"],
}
LABEL = "A_b 5% $x$ <i>"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    rows = make_samples(METHODS, ("coco", "coco-long", "notes"), SUITES)
    corpora = {"coco": {"like": "pixmo-cap"}, "notes": {}}
    return write_run(tmp_path_factory.mktemp("run"), rows, corpora=corpora, suites=SUITES)


@pytest.fixture
def report(results, tmp_path, capsys):
    def run(flags, *more):
        return main(
            ["report", str(results), "--out", str(tmp_path), *flags.split(), *more]
        ), *capsys.readouterr()

    return run


def words(path):
    return " ".join(path.read_text("utf-8").split())


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_writes_what_is_asked_for_and_changes_nothing_else(report, results, tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    before = files(results)
    status, out, _ = report("--only table2 --only figure4")
    assert status == 0 and re.search(r"Table 2 is \S+robustness.csv.*Figure 4 is \S+roc", out, re.S)
    assert set(files(tmp_path)) == {
        "report.html",
        *(f"tables/robustness.{suffix}" for suffix in ("csv", "md", "tex")),
        *(f"figures/roc.{suffix}" for suffix in ("pdf", "png", "tex")),
    }
    assert files(results) == before and (tmp_path / "report.html").read_text() == "earlier"


@pytest.mark.parametrize(
    ("item", "why"),
    [("figure1", "is a diagram"), ("table1", "needs the study sweep"), ("figure8", "editors")],
)
def test_an_item_that_cannot_be_made_says_what_it_needs(report, tmp_path, item, why):
    status, _, err = report(f"--only {item}")
    assert status == 1 and why in err and not files(tmp_path)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--only tabel2", "'table2'"),
        ("--method llmzip-lit", "'llmzip-lite'"),
        ("--corpus note", "'notes'"),
        ("--attack jpeg75", "'jpeg_75'"),
        ("--label min=Mine", "'mine'"),
        ("--label mine", "NAME=TEXT"),
        ("--label mine=", "is empty"),
        ("--label mine=llmzip-lite", "Two names"),
    ],
)
def test_a_mistake_gets_one_line_with_the_near_name(report, tmp_path, flags, said):
    status, _, err = report(flags)
    (line,) = err.splitlines()
    assert status == 2 and said in line and not files(tmp_path)


def test_order_follows_the_flags_and_the_numbers_are_the_runs(report, results, tmp_path):
    flags = (
        "--method mine --method llmzip-lite --attack crop_50 --attack jpeg_75 --corpus notes --corpus coco"
    )
    assert report(f"--only table2 --only table3 {flags}")[0] == 0
    table = pd.read_csv(tmp_path / "tables/robustness.csv")
    assert [list(table[column].unique()) for column in ("method", "attack", "corpus")] == [
        ["mine", "llmzip-lite"],
        ["crop_50", "jpeg_75"],
        ["notes", "coco"],
    ]
    keys = ["corpus", "attack", "method"]
    means = 100 * pd.read_parquet(results / "samples.parquet").groupby(keys)["exact"].mean()
    assert list(table["exact"]) == pytest.approx(list(means[pd.MultiIndex.from_frame(table[keys])]))
    assert re.search(
        "pairs of notes.*mine.*llmzip-lite.*crop.*JPEG 75", words(tmp_path / "tables/robustness.tex")
    )
    assert re.search(
        "notes.*coco.*crop.*JPEG 75", words(tmp_path / "tables/corpora.tex").partition("toprule")[2]
    )


def test_holms_correction_is_over_what_is_shown_and_the_caption_says_so(report, tmp_path):
    def tests(flags):
        assert report(f"--only wilcoxon {flags}")[0] == 0
        rows = pd.read_csv(tmp_path / "tables/wilcoxon.csv").query("corpus == 'coco' and metric == 'bleu4'")
        return rows.set_index(["attack", "method_a", "method_b"])

    whole = tests("")
    assert "what is shown" not in words(tmp_path / "tables/wilcoxon.tex")
    part = tests("--method latentseal-lite --method llmzip-lite --attack jpeg_75 --attack noise_10")
    assert len(part) == 2
    lower, higher = sorted(whole["p"][part.index])
    assert sorted(part["p_holm"]) == pytest.approx([2 * lower, max(2 * lower, higher)], rel=1e-4, abs=0)
    assert (part["p_holm"] < whole["p_holm"][part.index]).all()
    assert "over what is shown" in words(tmp_path / "tables/wilcoxon.tex")


def test_a_label_stays_text_and_does_not_hide_a_stand_in(report, tmp_path, compile_floats):  # noqa: F811
    flags = "--only table2 --only figure4 --label jpeg_75=J<75%"
    assert report(flags, "--label", f"latentseal-lite={LABEL}")[0] == 0
    assert LABEL in set(pd.read_csv(tmp_path / "tables/robustness.csv")["method"])
    assert "<i>" not in words(tmp_path / "tables/robustness.md").replace(r"\<", "")
    table, figure = (
        " ".join(page.split())
        for page in compile_floats([r"\input{tables/robustness}", r"\input{figures/roc}"])
    )
    for page in (table, figure):
        # pdftotext does not see the rule that LaTeX draws for an underscore.
        assert re.search(r"Stand-ins, .* A.b 5% \$x\$ <i> \(latentseal-lite\) for latentseal", page)
    assert "J<75%" in table and f"Stand-in: {LABEL}." in figure


def test_only_what_is_shown_has_a_caveat(report, tmp_path):
    report("--only table3")
    assert "A -long split has messages that compress to more than 256 bits" in words(
        tmp_path / "tables/corpora.tex"
    )
    report("--only table3 --method mine --corpus coco")
    assert not re.search("Stand-in|-long", words(tmp_path / "tables/corpora.tex"))


def test_intervals_can_be_left_to_the_csv(report, results, tmp_path):
    interval = r"\[\d+\.\d, \d+\.\d"
    report("--only tables/headline")
    assert re.search(interval, words(tmp_path / "tables/headline.md"))
    report("--only tables/headline --no-intervals")
    for suffix in ("md", "tex"):
        assert not re.search(f"{interval}|Brackets", words(tmp_path / f"tables/headline.{suffix}"))
    assert "exact_low" in pd.read_csv(tmp_path / "tables/headline.csv")
    lines = drawn(results, tmp_path, "comparison", "headline", intervals=False).axes[0].lines
    assert [line.get_label().strip() for line in lines] == list(METHODS)


def drawn(results, out, section, name, **chosen):
    return drawn_item(
        find_section(section), open_for(results, out, Selection(**chosen)), f"figures/{name}"
    ).figure


def test_a_method_keeps_its_colour_and_marker_in_every_figure_and_choice(results, tmp_path):
    figures = [
        drawn(results, tmp_path, "comparison", "headline"),
        drawn(results, tmp_path, "comparison", "robustness", methods=["mine", "llmzip-lite"]),
        drawn(results, tmp_path, "confidence", "roc"),
    ]
    looks = [
        {
            (line.get_color(), line.get_marker())
            for line in figure.axes[0].lines
            if line.get_label() == " mine"
        }
        for figure in figures
    ]
    assert len(looks[0]) == 1 and looks[0] == looks[1] == looks[2]


def test_the_whole_report_opens_on_the_answer_and_every_stand_in_is_flagged(
    report, results, tmp_path, capsys
):
    assert report("", "--label", f"llmzip-lite={LABEL}")[0] == 0
    html = (tmp_path / "report.html").read_text("utf-8").partition("<body>")[2]
    assert "<i>&" not in html and LABEL not in html
    first, numbered, rest = re.split('<h2 id="(?:paper|rest)">', html)
    assert first.count("<table>") == first.count("<img ") == 1
    assert f"{LABEL} (llmzip-lite) for videoseal-llmzip" in unescape(first)
    findings = re.findall('<p class="finding">.*</p>', first)
    assert len(findings) == 3 and "PSNR</th>" in first
    others = re.sub('<table>.*</table>|<p class="finding">.*?</p>|<[^>]*>', " ", first, flags=re.S)
    assert len(others.split()) < 120
    assert all(item.number in numbered for item in ITEMS.values())
    assert not re.search('<details class="part"[^>]* open', rest)

    shown = [path for path in tmp_path.glob("*/*.tex") if "latentseal-lite" in words(path)]
    assert len(shown) > 15
    assert not [path.name for path in shown if "Stand-in" not in words(path)]
    assert not [
        path.name for path in shown if "coco-long" in words(path) and "-long split has" not in words(path)
    ]


def test_the_closing_summary_fits_80_columns(report, tmp_path, capsys):
    rows = make_samples([*METHODS, "a-method-with-quite-a-long-name-v2"], ("coco",), SUITES)
    results = write_run(tmp_path / "run", rows, suites=SUITES)
    draw_section("comparison", results)
    print_summary(Results(results))
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 80
    mean = 100 * rows.query("method == 'mine' and attack == 'crop_50'")["exact"].mean()
    assert re.search(rf"mine .*{mean:.1f}", out) and "Stand-ins" in out
