import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from latentseal.bench.external.rebuild import rebuild

RESULTS = Path("results/tiny")


def sample_of(cover):
    rows = pd.read_parquet(RESULTS / "samples.parquet")
    return rows.loc[rows["cover"] == cover, "sample"].iloc[0]


def show(run, method, sample, attack, *more):
    return run("show", RESULTS, "--method", method, "--sample", sample, "--attack", attack, *more)


@pytest.mark.parametrize(
    ("method", "corpus", "attack", "outcome"),
    [
        ("joined", "notes", "grain", "Exact, and trusted"),
        ("joined", "notes", "wrong_key", "The control is rejected"),
        ("joined", "random", "identity", "100.0% of the signs"),
        ("whole", "notes", "crop_90", "Not exact, and not trusted"),
        ("whole", "notes", "unmarked", "The control is rejected"),
        ("bare", "random", "grain", "100.0% of the signs"),
    ],
)
def test_a_trial_is_rebuilt_as_recorded_with_or_without_its_mark(run, method, corpus, attack, outcome):
    sample = sample_of("0.png").replace("notes", corpus)
    kept = rebuild(RESULTS, method, sample, attack)
    shutil.rmtree(RESULTS / "trials/marked")
    again = rebuild(RESULTS, method, sample, attack)
    for trial in (kept, again):
        assert trial.outcome().startswith(outcome)
        assert [*trial.differences()] == []
    assert again.embedded_again
    assert kept.embedded_again == ((method, corpus) == ("joined", "random"))
    assert all(map(np.array_equal, kept.stills, again.stills))
    assert np.array_equal(kept.stills.cover, Image.open("photos/0.png"))


def test_the_first_releases_layout_is_embedded_again(run):
    (RESULTS / "experiment.json").unlink()
    (sent := RESULTS / "trials/sent/joined/notes/0.parquet").rename(sent.parent.with_suffix(".parquet"))
    status, out, _ = show(run, "joined", sample_of("0.png"), "grain")
    assert (status, "embedded again" in out, "Differs" in out) == (0, True, False)


def test_the_picture_holds_the_three_images(run):
    status, out, _ = show(run, "joined", int((sample := sample_of("1.png"))[-5:]), "grain")
    assert status == 0
    picture = Image.open(out.split()[-1])
    for place, still in enumerate(rebuild(RESULTS, "joined", sample, "grain").stills):
        panel = picture.crop((16 + 496 * place, 80, 496 * (place + 1), 560))
        assert np.array_equal(panel, Image.fromarray(still).resize((480, 480), Image.Resampling.LANCZOS))


def test_a_failed_trial_shows_its_cause(run):
    status, out, _ = show(run, "whole", sample_of("3.png"), "crop_90", "--out", "failed.png")
    assert (status, "Differs" in out, Path("failed.png").is_file()) == (0, False, True)
    assert "Failed at embed: ValueError: no portraits" in out


def test_a_changed_attack_is_said_to_differ(run):
    Path("plugins/grain.yaml").write_text("attack: {class: 'blocks:Grain', args: {sigma: 90}}")
    out = show(run, "joined", sample_of("0.png"), "grain")[1]
    assert "not the recorded trial. In the run, it read 'the dog" in out


def test_wrong_names_get_suggestions(run):
    for names, words in {
        ("joind", "0", "grain"): "Did you mean 'joined'?",
        ("joined", "note/00001", "grain"): "Did you mean 'notes/00001'?",
        ("joined", "x", "grain"): "from notes/00000 to random/00003",
        ("joined", "0", "crop_80"): "Did you mean 'crop_90'?",
        ("joined", "0", "grain", "--out", "trial.txt"): "must end in",
    }.items():
        status, _, errors = show(run, *names)
        assert (status, errors.count("\n"), words in errors) == (2, 1, True), errors
