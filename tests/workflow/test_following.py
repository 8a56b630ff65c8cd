"""After a finished run, the results follow what the inputs hold, and nothing else."""

import json
import os
import shutil
import subprocess
import time

import pandas as pd
import pytest
from PIL import Image, ImageOps

from latentseal.bench.report.redraw import redraw
from latentseal.cards.building import build_method
from latentseal.cards.registry import Registry
from tests.workflow.conftest import ROOT, TINY, Folder
from tests.workflow.test_behaviour import held_run
from tests.workflow.test_staleness import CONFIG as BASE

pytestmark = pytest.mark.slow

SAMPLES, COVERS, MODEL = (
    f"results/tiny/{name}" for name in ("samples.parquet", "covers/test.parquet", "models/own")
)
NOTHING = "Nothing to be done"
CARD = """
payload: {kind: bits, size: 256}
codec: {class: "toy_method:Bytes"}
channel: {class: "troubled:Modelled", args: {model: "model:own"}}
"""
EXTRAS = {"payloads": {"pairs": 4}, "studies": {"corpus_statistics": None}}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("original")).furnish()
    (folder.path / "plugins/toy.yaml").write_text(CARD)
    (folder.path / "elsewhere").mkdir()
    (folder.path / "photos/linked").symlink_to("../elsewhere")
    folder.configure(**BASE, **EXTRAS)
    folder.run("all")
    return folder


@pytest.fixture
def project(original, tmp_path):
    return original.copied(tmp_path / "copy")


def first_photo(folder):
    return folder.path / pd.read_parquet(folder.path / COVERS)["path"][0]


def invert(photo, out):
    with Image.open(photo) as image:
        ImageOps.invert(image.convert("RGB")).save(out)


def test_no_harmless_edit_runs_a_job(project, tmp_path):
    project = project.at(project.path.rename(tmp_path / "renamed"))
    for file in [
        *project.path.glob("photos/*.*"),
        project.path / "notes.txt",
        *project.results.rglob("*.parquet"),
    ]:
        os.utime(file, (later := time.time() + 3600, later))
    (project.path / "photos/Thumbs.db").write_text("litter")
    for name in ("toy_method.py", "recipes.py"):
        text = (module := project.path / "plugins" / name).read_text()
        module.write_text('"""A new docstring."""\n# A comment.\n' + text.replace(" = ", "  =  "))
    (project.path / "results").symlink_to((project.path / "results").rename(tmp_path / "scratch"))
    assert NOTHING in project.run("all")
    assert NOTHING in project.at(tmp_path).run("all", "--directory", project.path)


def test_the_folder_needs_no_absolute_path_and_its_card_works_elsewhere(original, project, tmp_path):
    tables = [pd.read_parquet(file).astype(str).to_csv() for file in original.results.rglob("*.parquet")]
    kept = ["ledger/**/*.json", "methods/*", "assets/*", "*.json"]
    texts = [file.read_text() for pattern in kept for file in original.results.glob(pattern)]
    assert not [text for text in [*tables, *texts] if str(original.path) in text]
    card = Registry().method(str(project.results / "methods/toy.yaml"))
    assert card.channel.args["model"] == str(project.path / MODEL)
    assert build_method(card).fit("it loads") == "it loads"
    assert not redraw(project.results.rename(tmp_path / "sent"), tmp_path / "report")


def test_a_copy_marks_its_own_photos_and_never_takes_a_changed_one_for_the_old(original, project):
    invert(photo := first_photo(project), photo)
    marks = "results/tiny/trials/marked/toy/notes/0/.complete"
    refusal = project.run(marks, "--forcerun", "mark", "--allowed-rules", "mark", succeeds=False)
    assert f"{photo.name} has changed since it was recorded" in refusal
    assert "train" not in project.stages_run_by(marks)
    assert f"since photos/{photo.name} has changed: list_covers test" in project.output
    mine, theirs = (
        pd.read_parquet((folder.path / marks).with_name("index.parquet")) for folder in (project, original)
    )
    assert ((mine["file_sha256"] != theirs["file_sha256"]) == (mine["cover"] == photo.name)).all()


def test_a_photo_under_a_link_is_noticed_and_a_runs_own_pictures_are_never_covers(project):
    invert(first_photo(project), project.path / "elsewhere/new.png")
    assert "photos/linked/new.png is new" in project.run(COVERS)
    assert "linked/new.png" in set(pd.read_parquet(project.path / COVERS)["cover"])
    project.configure(**BASE, covers={"test": {"sources": ["."], "min_side": 32}})
    project.run(COVERS)
    assert len(pd.read_parquet(project.path / COVERS)) == 5
    (project.path / "elsewhere/new.png").unlink()
    assert "new.png is gone" in project.run(COVERS)


def test_only_what_the_config_names_is_reported_and_the_rest_returns_at_no_cost(original, project, tmp_path):
    dropped = {"datasets.csv", "overlap.csv", "bit_accuracy.csv", "detection.csv"}
    project.configure(**BASE, attacks=TINY["attacks"][:2])
    project.run("all")
    redraw(project.results, tmp_path / "report")
    assert dropped <= original.tables().keys()
    assert not dropped & {*project.tables(), *(file.name for file in tmp_path.glob("report/tables/*"))}
    assert "jpeg_60" not in project.tables()["robustness.csv"]
    assert "Channels on random payloads" not in (project.results / "report.html").read_text()
    project.configure(**BASE, **EXTRAS)
    assert not {"mark", "measure", "quality", "train"} & project.stages_run_by("all")
    assert "transmit: " not in (project.results / "logs/transmit/toy/notes/distortions/0.log").read_text()
    assert project.tables() == original.tables()


def test_a_failed_or_refused_run_leaves_the_last_results(project, tmp_path):
    def kept():
        names = [
            "samples.parquet",
            "provenance.json",
            "report.html",
            "figures/examples.png",
            "models/own/weights",
            "corpora/notes/test.parquet",
        ]
        return [(project.results / name).read_bytes() for name in names], project.tables()

    before, notes = kept(), (project.path / "notes.txt").read_text()
    (project.path / "notes.txt").write_text("one line")
    assert "too few distinct texts" in project.run("all", succeeds=False)
    assert kept() == before
    redraw(project.results, tmp_path / "report")
    assert (tmp_path / "report/tables/robustness.csv").read_text() == before[1]["robustness.csv"]
    (project.path / "notes.txt").write_text(notes)
    # Snakemake wants the empty tables that the run has dropped.
    assert project.stages_run_by("all") <= {"draw"}
    assert kept() == before


@pytest.mark.full
def test_a_killed_run_resumes_beside_another_experiment(project):
    project.configure(**BASE, psnr=40)
    project.environment["LATENTSEAL_FORKS"] = "0"  # so that the job ends with the run
    with held_run(project, jobs=1, stderr=subprocess.DEVNULL):
        pass
    (project.path / "other.yaml").write_text(
        "extends: tiny\nmodels: {own: {recipe: 'plugins.held_training:Training'}}\n"
    )
    (project.path / "hold-0").touch()
    other = project.start("results/other/models/own", experiment="other.yaml")
    project.wait_until((project.path / "steps.log").exists, other)
    assert "mark" in project.stages_run_by("results/tiny/trials/marked/toy/notes/0/.complete")
    (project.path / "hold-0").unlink()
    assert other.wait() == 0


def test_a_configfile_gets_a_folder_of_its_own_and_config_values_are_read_as_in_a_file(project):
    before = project.tickets()
    (project.path / "mine.yaml").write_text("description:\nseed: 3\nsbert: nowhere\n")
    project.run("results/mine/covers/test.parquet", "--configfile", "mine.yaml", options=["sbert=null"])
    (project.path / "whole.yaml").write_text((project.path / "tiny.yaml").read_text())
    command = [*project.command("results/whole/covers/test.parquet")[:-2], "--configfile", "whole.yaml"]
    subprocess.run(command, cwd=project.path, env=project.environment, check=True)
    assert sorted(path.name for path in project.results.parent.iterdir()) == ["mine", "tiny", "whole"]
    assert json.loads((project.path / "results/mine/experiment.json").read_text())["config"]["seed"] == 3
    assert project.tickets() == before


def test_a_model_outlasts_a_change_of_our_code_and_the_run_says_so(project):
    ours = project.path / "installed"
    for name in ("latentseal", "baselines", "attacks"):
        shutil.copytree(ROOT / name, ours / name)
    project.environment |= {"PYTHONPATH": str(ours), "LATENTSEAL_FORKS": "0"}
    assert NOTHING in project.run("all")
    with (ours / "latentseal/bench/stages/prepare.py").open("a") as module:
        module.write("UPGRADED = True\n")
    assert project.stages_run_by("results/tiny/provenance.json") == {"provenance"}, project.output
    assert f"To train it again, add --forcerun {MODEL}" in project.output
    provenance = json.loads((project.results / "provenance.json").read_text())
    assert provenance["trained_by_other_code"] == {
        "own": "latentseal/bench/stages/prepare.py has changed since"
    }
    assert project.stages_run_by(MODEL, "--forcerun", MODEL) == {"train"}
    assert "other code" not in project.run("-n", "all")
    settings = {"corpus": "corpus:notes", "seed": 1}
    project.configure(shards=1, models={"own": BASE["models"]["own"] | {"settings": settings}})
    assert project.stages_run_by(MODEL) == {"train"}
    assert "since the setting settings.seed has changed from 0 to 1: train own" in project.output


@pytest.mark.full
def test_a_model_stays_when_your_copy_of_an_asset_moves_and_not_when_it_changes(folder, tmp_path_factory):
    model = {"recipe": "plugins.recipes:Reader", "settings": {"corpus": "asset:dense-captions"}}
    folder.configure(models={"own": model})
    for text, is_trained in (("one", True), ("one", False), ("two", True)):
        (copy := tmp_path_factory.mktemp("data") / "dense-captions").mkdir()
        (copy / "iiw_docci.jsonl").write_text(text)
        folder.environment["LATENTSEAL_DATA"] = str(copy.parent)
        assert ("train" in folder.stages_run_by(MODEL)) == is_trained
