import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from latentseal.bench.report.publish import public_rows, publish_results, without_paths, write_public_rows
from latentseal.bench.report.redraw import redraw
from latentseal.errors import LatentSealError


@pytest.mark.usefixtures("without_figures")
def test_published_rows_give_the_same_tables_without_text_or_paths(write_troubled, tmp_path):
    results, public = write_troubled(tmp_path / "run"), tmp_path / "public"
    publish_results(results, public)
    redraw(results, tmp_path / "full")

    def tables(folder):
        return {path.name: path.read_bytes() for path in folder.glob("tables/*.csv")}

    # Publishing draws its tables from the published rows.
    assert tables(public) == tables(tmp_path / "full") != {}
    for path in filter(Path.is_file, public.rglob("*")):
        text = pd.read_parquet(path).to_csv() if path.suffix == ".parquet" else path.read_text("utf-8")
        assert "private" not in text and "/home" not in text, path
    rows = pd.read_parquet(public / "samples.parquet")
    assert set(rows["failure"].dropna()) == {"embed: ValueError"} and rows["message_code"].nunique() == 5
    assert json.loads(next(public.glob("gaps/*/*")).read_text())["cause"] == "OSError"


def test_a_study_keeps_its_own_commit_without_its_paths(write_troubled, tmp_path):
    results = write_troubled(tmp_path / "run")
    (results / "studies").mkdir(exist_ok=True)
    pd.DataFrame({"bits": [1]}).to_parquet(results / "studies/bits_tokens.parquet")
    (results / "studies/bits_tokens.json").write_text('{"commit": "later", "notes": ["/home/ada/text"]}')
    write_public_rows(results, tmp_path / "public")
    kept = json.loads((tmp_path / "public/studies/bits_tokens.json").read_text())
    assert kept == {"commit": "later", "notes": ["…/text"]}


def test_studies_lose_their_text_and_nothing_else():
    with zipfile.ZipFile(Path(__file__).parents[3] / "release/v1/results.zip") as record:
        for name in (name for name in record.namelist() if "/studies/" in name):
            rows = pd.read_parquet(record.open(name)).assign(prompt="a column that nobody foresaw")
            assert set(rows) - set(public_rows(rows)) == {"message", "decoded", "prompt"} & set(rows), name


def test_only_paths_are_cut():
    kept = ["asset:a/b", "https://host/a/b", "8 tokens/s and 1 / 2", "plugins/mine.yaml", "model:{corpus}/x"]
    assert without_paths({"kept": kept}) == {"kept": kept}
    cut = ["/home/ada/my photos/a", "~/a", "../data/a", "read '/mnt/b/a', then", "file:/mnt/a"]
    assert without_paths(cut) == ["…/a", "…/a", "…/a", "read '…/a', then", "file:…/a"]


def test_a_refusal_leaves_the_folder_as_it_was(write_troubled, tmp_path, monkeypatch):
    results, public = write_troubled(tmp_path / "run"), tmp_path / "public"
    public.mkdir()
    (public / "thesis.tex").touch()
    with pytest.raises(LatentSealError, match="something other than published results"):
        publish_results(results, public)
    (public / "provenance.json").touch()
    with pytest.raises(LatentSealError, match="mean nothing"):
        publish_results(write_troubled(tmp_path / "smoke", meaningless=True), public)
    monkeypatch.setattr("latentseal.bench.report.redraw.CATALOG", [])
    monkeypatch.setattr("latentseal.bench.report.publish.MOST_BYTES", 1000)
    with pytest.raises(LatentSealError, match="the limit is 1,000"):
        publish_results(results, public)
    assert (public / "thesis.tex").exists()


def test_a_run_published_within_another_outlasts_it(write_troubled, tmp_path, monkeypatch):
    monkeypatch.setattr("latentseal.bench.report.redraw.CATALOG", [])
    results, public = write_troubled(tmp_path / "run"), tmp_path / "public"
    publish_results(results, public / "inner")
    publish_results(results, public)
    (public / "stale.csv").touch()
    publish_results(results, public)
    assert (public / "inner/samples.parquet").exists() and not (public / "stale.csv").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_the_committed_reference_is_small_and_can_be_redrawn(tmp_path):
    reference = Path(__file__).parents[4] / "results/reference"
    assert sum(file.stat().st_size for file in reference.rglob("*.*")) < 10_000_000
    assert not any(
        {"message", "decoded"} & set(pd.read_parquet(rows)) for rows in reference.rglob("*.parquet")
    )
    assert not redraw(reference, tmp_path)
    drawn, committed = (pd.read_csv(folder / "tables/headline.csv") for folder in (tmp_path, reference))
    pd.testing.assert_frame_equal(drawn, committed)


@pytest.mark.usefixtures("without_figures")
def test_a_copy_may_keep_only_some_tables_and_still_has_all_rows(write_troubled, tmp_path):
    results, out = write_troubled(tmp_path / "run"), tmp_path / "out"
    with pytest.raises(LatentSealError, match="'headline'"):
        publish_results(results, out, ["headlin"])
    assert not out.exists()
    publish_results(results, out, ["headline"])
    assert {file.stem for file in out.glob("tables/*")} == {"headline"}
    assert len(pd.read_parquet(out / "samples.parquet")) == len(pd.read_parquet(results / "samples.parquet"))
