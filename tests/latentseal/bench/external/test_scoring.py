import csv
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.stats import binomtest

from latentseal.bench.external.export import Bundle
from latentseal.bench.external.matching import match_files
from latentseal.bench.external.rebuild import rebuild
from latentseal.bench.external.scoring import table
from latentseal.bench.results.csv_files import read_csv
from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.layout import PAYLOAD_TRIALS
from latentseal.bench.results.marks import marked_photos
from latentseal.bench.results.reader import Results
from latentseal.cards.contract import synthetic_cover

MANUAL = (Path(__file__).parents[4] / "docs/outside.md").read_text("utf-8")
BACK = Path("back")


def names():
    """By method and cover. A control has no method."""
    rows = pd.read_csv("sent/manifest.csv", na_filter=False)
    return {(row.method, row.cover[0]): row.name for row in rows.itertuples()}


def repost(name, to):
    image = Image.open(f"sent/images/{name}")
    (BACK / to).parent.mkdir(parents=True, exist_ok=True)
    image.resize((image.width * 4 // 5, image.height * 4 // 5)).save(BACK / to, quality=95, subsampling=0)


def test_the_export_has_the_runs_marks_and_covers_under_names_that_tell_nothing(run):
    assert sorted(path.name for path in Path("sent/images").iterdir()) == sorted(names().values())
    marked = {(method, cover) for method in ("joined", "whole", "bare") for cover in "012"}
    assert set(names()) == marked | {("", cover) for cover in "0123"}
    for (method, cover), name in names().items():
        marks = marked_photos(Path("results/tiny"), method or "whole").set_index("cover")
        image = Image.open(f"sent/images/{name}")
        assert np.array_equal(image, Image.open(marks.loc[f"{cover}.png", "file" if method else "path"]))
        assert re.fullmatch(r"[0-9a-f]{16}\.png", name)
        assert image.info == {}
    assert run("export", "results/tiny", "--out", "again", "--method", "whole", "--pairs", "2")[0] == 0
    again = Bundle(Path("again"))
    assert list(again.pairs["method"]) == ["whole"] * 2
    assert set(again.manifest["name"]).isdisjoint(names().values())


@pytest.mark.skipif(not shutil.which("mogrify"), reason="ImageMagick is not installed")
def test_the_manuals_round_trip_through_imagemagick(run):
    shutil.rmtree("sent")
    for line in re.search(r"```sh\n(latentseal export.*?)\n```", MANUAL, re.S)[1].splitlines():
        if line.startswith("latentseal"):
            status, out, errors = run(*shlex.split(line.replace("results/default", "results/tiny"))[1:])
            assert status == 0, errors
        else:
            subprocess.run(line, shell=True, check=True)
    assert "Found 13 of 13 images (13 resized, 13 re-encoded)" in out
    assert re.search(r"^bare +random +bit accuracy +87\.5 \[.* 1 of 4$", out, re.M)
    run_rows, rows = (pd.read_parquet(f"results/{name}/samples.parquet") for name in ("tiny", "shrunk"))
    shared = ["identity", "unmarked", "wrong_key"]
    pd.testing.assert_frame_equal(
        *(
            each[each["attack"].isin(shared)].drop(columns="suite").reset_index(drop=True)
            for each in (run_rows, rows)
        )
    )
    assert Results(Path("results/shrunk")).suites["outside"][0] == "outside-shrunk"


def test_the_same_images_get_one_interval_from_the_run_and_from_score(run):
    out = run("score", "sent", "sent/images", "--out", "scored")[1]
    assert (
        run("report", "results/tiny", "--out", "drawn", "--only", "bit_accuracy", "--only", "robustness")[0]
        == 0
    )
    for method, file, name, column in [
        ("bare", "bit_accuracy", "channel", "bit_accuracy"),
        ("joined", "robustness", "method", "exact"),
    ]:
        rows = pd.read_csv(f"drawn/tables/{file}.csv")
        row = rows[(rows[name] == method) & (rows["attack"] == "identity")].iloc[0]
        cell = "{:.1f} [{:.1f}, {:.1f}]".format(*row[[column, f"{column}_low", f"{column}_high"]])
        assert re.search(f"^{method} .*", out, re.M)[0].count(cell) == 2
    # Three covers keep every bit, and the fourth fails, which leaves half of them.
    low, high = (50 + 50 * end for end in binomtest(3, 4).proportion_ci())
    assert f"87.5 [{low:.1f}, {high:.1f}]" in out


def test_a_vector_is_scored_by_its_cosine_as_in_the_run(run):
    run("score", "sent", "sent/images", "--out", "scored")
    rows = pd.read_parquet(file := Path("scored", PAYLOAD_TRIALS))
    rows.assign(kind="vector", cosine=0.8).to_parquet(file)
    row = table(Bundle(Path("sent")), Path("scored"), "outside-images")[-1]
    assert row[2] == "cosine × 100"
    assert row[3].startswith("60.0 [")  # The one failure among four scores 0.


def test_each_kind_of_trouble_is_handled_and_reported(run):
    name = names()
    for key in name.keys() - {("joined", "0"), ("joined", "1"), ("whole", "0"), ("whole", "1")}:
        repost(name[key], f"deep/IMG_{name[key][:-4].upper()}_edited.jpg")
    repost(name["joined", "1"], "holiday.jpg")
    repost(name["whole", "1"], name["whole", "1"].replace(".png", " (copy).png"))
    shutil.copy(f"sent/images/{name['whole', '1']}", BACK)
    (BACK / name["whole", "0"]).write_bytes(Path("sent/images", name["whole", "0"]).read_bytes()[:500])
    Image.fromarray(synthetic_cover(128, 128, seed=9)).save(BACK / "other.png")
    (BACK / (sidecar := name["joined", "0"].replace(".png", ".json"))).write_text("{}")
    status, out, _ = run("score", "sent", BACK, "--out", "scored", "--attack", "jpeg_50")
    assert status == 0
    assert f"Missing, counted against their methods: 1\n  {name['joined', '0']} (joined, notes/" in out
    assert re.search(r"^joined +notes +exact match +75\.0 \[.*\] +50\.0 \[.*\] +2 of 4 +0 of 4$", out, re.M)
    files = pd.read_csv("scored/files.csv", na_filter=False).set_index("file")
    assert files.loc["holiday.jpg", ["name", "changes"]].tolist() == [
        name["joined", "1"],
        "renamed, resized, re-encoded",
    ]
    assert files.loc[files["status"] != "scored", "status"].to_dict() == {
        "": "missing",
        name["whole", "0"]: "unreadable",
        name["whole", "1"]: "duplicate",
        "other.png": "stray",
        sidecar: "stray",
    }
    rows = pd.read_parquet("scored/samples.parquet").query("attack == 'outside-jpeg_50'")
    assert rows["exact"].tolist() == rows["cover"].isin(["1.png", "2.png"]).tolist()
    lost = rows.query("method == 'joined' and cover == '0.png'").iloc[0]
    assert lost["failure"] == "attack: its file is missing"
    for row in rows.query("method == 'joined'").itertuples():
        trial = rebuild(Path("scored"), "joined", row.sample, row.attack)
        assert (trial.rebuilt["decoded"], [*trial.differences()]) == (row.decoded, [])


def test_renamed_copies_of_one_cover_are_told_apart_by_their_marks(run):
    truth = {f"{number}.jpg": name for number, name in enumerate(names().values())}
    for file, name in truth.items():
        repost(name, file)
    assert match_files(Bundle(Path("sent")), BACK).set_index("file")["name"].to_dict() == truth


def test_a_renamed_file_that_shows_no_one_mark_is_not_guessed_at(run):
    name = names()
    repost(name["whole", "0"], "told.jpg")
    repost(name["", "0"], "wiped.jpg")
    first, second = (Image.open(f"sent/images/{name[method, '1']}") for method in ("joined", "whole"))
    Image.blend(first, second, 0.5).save(BACK / "both.png")
    files = match_files(Bundle(Path("sent")), BACK)
    assert files.loc[files["status"] == "unplaced", "file"].tolist() == ["both.png", "wiped.jpg"]
    statuses = files.set_index("name")["status"]
    assert {key: statuses[file] for key, file in name.items()} == {
        key: "scored" if key == ("whole", "0") else "missing" if key[1] in "23" else "ambiguous"
        for key in name
    }


def test_a_method_that_changed_since_the_export_is_warned_of(run):
    run("export", "results/tiny", "--out", "one", "--method", "joined", "--pairs", "1")
    described = read_json(file := Path("one/private/run.json"))
    described["cards"]["joined"]["notes"]["channel"]["args"] = {"pattern": 5}
    write_json(described, file)
    out = run("score", "one", "one", "--out", "scored")[1]
    assert "Found 2 of 2 images (2 unchanged).\nWarning: joined now reads 1 unattacked" in out


@pytest.mark.full
def test_a_scored_folder_is_reported_and_compared(run):
    for name in names().values():
        repost(name, name)
    assert run("score", "sent", BACK, "--out", "scored")[0] == 0
    for command in ("report scored --out drawn", "compare results/tiny scored"):
        status, _, errors = run(*command.split())
        assert status == 0, errors
    for name in ("robustness", "bit_accuracy"):
        assert "outside-back" in Path(f"drawn/tables/{name}.csv").read_text()


def test_bad_input_is_refused_and_nothing_is_overwritten(run):
    BACK.mkdir()
    for command, words in {
        "export results/tiny --out photos": "is there already",
        "export photos --out new": "no finished results folder",
        "export results/tiny --out new --corpus note": "Did you mean 'notes'?",
        "score sent sent/images --out results/tiny": "is there already",
        "score photos back --out new": "no folder that `latentseal export` wrote",
        "score sent back --out new": "holds no readable copy",
        "score sent back.zip --out new": "is no folder",
        "score sent back --out new --attack a+b": "cannot name an attack",
    }.items():
        status, _, errors = run(*command.split())
        assert (status, errors.count("\n"), words in errors) == (2, 1, True), errors
    assert not Path("new").exists()


def test_names_that_a_spreadsheet_would_run_stay_text_and_read_back(run):
    name = names()
    files = {"=1+1.png": "0", "'@x\r-y.png": "1", "\t+2.png": "2"}
    for file, cover in files.items():
        repost(name["joined", cover], file)
    assert run("score", "sent", BACK, "--out", "scored")[0] == 0
    with Path("scored/files.csv").open(newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {f"'{file}" for file in files} <= cells
    for row in (
        pd.read_parquet("scored/samples.parquet").query("attack == 'outside-back' and exact").itertuples()
    ):
        trial = rebuild(Path("scored"), row.method, row.sample, row.attack)
        assert (trial.rebuilt["decoded"], [*trial.differences()]) == (row.decoded, [])
        files.popitem()
    assert not files


def test_the_manifest_quotes_a_photos_name_that_is_a_formula(run, monkeypatch):
    read = pd.read_parquet
    renamed = {"cover": {"0.png": "=cmd|calc!A1.png"}}
    monkeypatch.setattr(Bundle, "pairs", property(lambda bundle: read(bundle.pairs_file).replace(renamed)))
    assert run("export", "results/tiny", "--out", "again", "--method", "whole")[0] == 0
    assert "'=cmd|calc!A1.png" in set(pd.read_csv("again/manifest.csv")["cover"])
    assert "=cmd|calc!A1.png" in set(read_csv(Path("again/manifest.csv"))["cover"])
