import json
import re
import subprocess
import sys
from html import unescape

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from latentseal.bench.catalog import CATALOG, find_section
from latentseal.bench.report.findings import caveats
from latentseal.bench.report.redraw import redraw
from latentseal.bench.results.provenance import Provenance
from latentseal.cli import main


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_redraws_a_troubled_run_in_the_users_style(write_troubled, tmp_path):
    results, out, style = write_troubled(tmp_path / "my run"), tmp_path / "out", tmp_path / "red.mplstyle"
    style.write_text("axes.prop_cycle: cycler(color=['ff0000', '00ff00'])\nfont.sans-serif: STIXGeneral\n")
    for earlier in ("report.html", "exhibits/scorecard.json", "tables/scorecard.csv", "tables/mine.txt"):
        (out / earlier).parent.mkdir(parents=True, exist_ok=True)
        (out / earlier).touch()
    before = contents(results)
    modules = [group.function.partition(":")[0] for group in CATALOG]
    code = (
        f"import sys; from latentseal.cli import main; assert main() == 0; [*map(__import__, {modules})];"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", code, "report", results, "--out", out, "--style", style], check=True
    )

    assert contents(results) == before
    pixels = np.asarray(Image.open(out / "figures/headline.png").convert("RGB"), int)
    assert (
        np.abs(pixels - (255, 0, 0)).sum(axis=2).min() < 10 < np.abs(pixels - (0, 114, 178)).sum(axis=2).min()
    )
    assert b"STIX" in (out / "figures/headline.pdf").read_bytes()
    tables = {path.stem: len(pd.read_csv(path)) for path in out.glob("tables/*.csv")}
    assert all(tables.values()) and {"headline", "fidelity"} <= set(tables)
    assert not {"scorecard", "edits"} & set(tables) and (out / "tables/mine.txt").exists()

    html = (out / "report.html").read_text("utf-8")
    top, rest = unescape(html.partition("<body>")[2]).split('<div id="summary">')
    assert "mine failed 4 of 48 trials" in top and "Photos: photo3" in top and "lack the attack x" in top
    assert "notes-C is left out." in rest and "<lie>" not in html
    assert not re.search("Scorecard|flatters|no trials of this kind", rest)
    mine = rest.split("<summary>mine")[1].split("</details>")[0]
    kinds = re.findall("<dd>(Trusted and wrong|Failed|Wrong)", mine)
    assert [*dict.fromkeys(kinds)][:2] == ["Trusted and wrong", "Failed"] and "private <lie>" in mine
    assert f"latentseal show '{results}' --method mine --sample 6 --attack jpeg_75" in mine


@pytest.mark.usefixtures("without_figures")
def test_an_unfinished_run_gives_what_it_has(write_troubled, tmp_path, monkeypatch):
    monkeypatch.setattr("latentseal.bench.report.redraw.CATALOG", [*map(find_section, ["fidelity", "sweep"])])
    results = write_troubled(tmp_path / "run")
    (results / "trials/scored").mkdir(parents=True)
    (results / "samples.parquet").rename(results / "trials/scored/mine.parquet")
    (results / "provenance.json").unlink()
    (results / "experiment.json").write_text(
        json.dumps({"name": "x", "config": {"studies": {"capacity": {}}}})
    )
    pd.DataFrame({"nonsense": [1]}).to_parquet(results / "studies/sweep.parquet")
    monkeypatch.setattr("latentseal.bench.studies.reconstruction.drawing.study_rows", None)

    assert [gap.name for gap in redraw(results, tmp_path / "out")] == ["sweep"]
    html = (tmp_path / "out/report.html").read_text("utf-8")
    assert "unfinished" in html and "lack the study capacity" in html and "lack the section" in html
    assert list(pd.read_csv(tmp_path / "out/tables/fidelity.csv")["method"]) == ["mine", "theirs"]
    assert not (results / "samples.parquet").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent --out out", "not a folder"),
        ("rowless --out out", "holds no rows"),
        ("damaged --out out", "is damaged"),
        ("run --out run/again", "never changed"),
        ("run --out damaged", "holds the results of a run"),
        ("run --out rowless", "holds the results of a run"),
        ("run --out out --style absent", "No file or style"),
        ("run --out out --style bad", "no matplotlib style"),
        ("run --out out --style fontless", "no font that it names"),
    ],
)
def test_bad_input_gets_one_line(write_troubled, tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(write_troubled(tmp_path / "run").parent)
    files = {"rowless/provenance.json": "{}", "damaged/samples.parquet": "?"}
    for name, text in (files | {"bad": "font.size: huge", "fontless": "font.family: No Such Font"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert main(["report", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and not (tmp_path / "out").exists()


def test_a_caveat_needs_its_corpus_or_its_method():
    def topics(source, method, tokens=30):
        run = {
            "config": {"corpora": {"c": {"source": source}}},
            "methods": {method: {}},
            "max_tokens": tokens,
        }
        return [caveat.split()[0] for caveat in caveats(Provenance(run))]

    assert topics("asset:wikitext-103", "llmzip-lite") == ["Language", "LLMZip's"]
    assert topics("notes.txt", "llmzip-lite", 12) == topics("notes.txt", "mine") == []
