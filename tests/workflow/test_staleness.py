"""A job runs again when its code or its weights have changed, and not otherwise."""

import shutil
from collections import Counter
from contextlib import contextmanager

import pandas as pd
import pytest

from latentseal.bench.results import records
from latentseal.bench.results.digests import Digests
from tests.workflow.conftest import ROOT, TINY, Folder

pytestmark = pytest.mark.slow

SAMPLES, MODEL = "results/tiny/samples.parquet", "results/tiny/models/own"
CARD = """
payload: {kind: bits, size: 256}
codec: {class: "troubled:CountedCodec"}
channel: {class: "troubled:Counted", args: {model: "model:own"}}
"""
CONFIG = {
    "shards": 1,
    "models": {"own": {"recipe": "plugins.recipes:Model", "settings": {"corpus": "corpus:notes"}}},
}
USE_THE_CHANNEL = {"try_method", "mark", "read_covers", "transmit"}
SCORE = {"quality", "yardstick", "score", "gather_scores", "samples"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("stale")).furnish()
    for name, text in {"toy.yaml": CARD, "helper.py": "GAIN = 1", "gain.txt": "1", "unused.py": ""}.items():
        (folder.path / "plugins" / name).write_text(text)
    folder.configure(**CONFIG)
    folder.run("tables/fidelity", SAMPLES)
    return folder


def calls(folder):
    """Since the last time."""
    log = folder.path / "calls.log"
    found = Counter(log.read_text().split() if log.exists() else ())
    log.unlink(missing_ok=True)
    return found


@contextmanager
def edited(file):
    before = file.read_bytes()
    file.write_bytes(before + (b"\nEDITED = True\n" if file.suffix == ".py" else b"0"))
    try:
        yield
    finally:
        file.write_bytes(before)


def outdated(folder):
    digests = Digests(folder.results)
    return {
        entry.stage
        for entry in records.read_records(folder.results)
        if records.changed_files(entry, digests.of_path)
    }


@pytest.mark.parametrize(
    ("file", "stages"),
    [
        ("plugins/helper.py", USE_THE_CHANNEL),
        ("plugins/toy_method.py", {*USE_THE_CHANNEL, "encode", "decode"}),
        ("plugins/recipes.py", {"train"}),
        ("plugins/unused.py", set()),
        ("project/latentseal/bench/drawing/style.py", {"draw"}),
        ("project/latentseal/bench/runner/attempt.py", set()),
        ("project/latentseal/cards/registry.py", set()),
        ("project/latentseal/assets/store.py", set()),
        ("project/latentseal/bench/stages/scores.py", SCORE),
        ("project/attacks/geometric.py", {*USE_THE_CHANNEL, "encode", "decode", *SCORE, "draw"}),
        ("project/latentseal/watermark/lite/embed.py", set()),
    ],
)
def test_an_edit_outdates_the_jobs_that_used_the_file(run, monkeypatch, file, stages):
    for package in ("latentseal", "attacks"):
        if not (copy := run.path / "project" / package).exists():
            shutil.copytree(
                ROOT / package, copy, ignore=shutil.ignore_patterns("__pycache__", "*.safetensors")
            )
    monkeypatch.chdir(run.path)
    monkeypatch.setattr(records, "PROJECT_ROOT", run.path / "project")
    with edited(run.path / file):
        assert outdated(run) == stages
    assert not outdated(run)


def test_snakemake_plans_what_is_outdated_and_a_later_time_alone_is_no_change(run):
    with edited(run.path / "plugins/helper.py"):
        plan = run.run("-n", SAMPLES)
    assert "plugins/helper.py has changed" in plan
    assert "rule mark:" in plan
    assert "rule encode:" not in plan
    assert "Nothing to be done" in run.run(SAMPLES)


def test_a_new_attack_runs_alone_and_gives_what_a_whole_run_gives(run):
    calls(run)
    run.configure(**CONFIG, attacks=["noise_20", *TINY["attacks"][1:], "noise_10"])
    run.run(SAMPLES)
    grown = pd.read_parquet(run.path / SAMPLES)
    pairs = grown["sample"].nunique()
    assert calls(run) == {"extract": pairs, "decode": pairs}
    run.run(SAMPLES, "--forcerun", "transmit", "decode")
    assert calls(run)["extract"] == 5 * pairs
    pd.testing.assert_frame_equal(grown, pd.read_parquet(run.path / SAMPLES), check_exact=True)


def test_a_model_is_trained_again_only_if_its_corpus_came_out_otherwise(run):
    calls(run)
    (run.path / "notes.txt").write_text((run.path / "notes.txt").read_text() + "\n\n")
    assert run.stages_run_by(MODEL) == {"split"}
    assert (calls(run), (run.path / MODEL / "weights").read_text()) == ({}, "trained")
    (run.path / "notes.txt").write_text((run.path / "notes.txt").read_text().replace("dog", "cat"))
    run.run(MODEL)
    assert calls(run) == {"train": 1}
    assert (run.results / "replaced/own/weights").is_file()


def test_another_config_of_the_same_name_needs_a_folder_of_its_own(run):
    (run.path / "other").mkdir()
    (run.path / "other/tiny.yaml").write_text((run.path / "tiny.yaml").read_text() + "seed: 1\n")
    refusal = run.run("-n", "all", experiment="other/tiny.yaml", succeeds=False)
    assert "results/tiny holds the results of tiny.yaml, not of other/tiny.yaml" in refusal
    run.run("my run/covers/test.parquet", experiment="other/tiny.yaml", options=["results=./my run/"])
    assert (run.path / "my run/covers/test.parquet").is_file()
