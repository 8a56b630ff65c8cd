"""Documented programs keep working, and what a release stored still opens. Mend the code, never a record."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import attacks
from latentseal.bench.report.redraw import redraw
from latentseal.bench.results.records import read_records
from latentseal.cli import app
from tests.release import probes

HERE = Path(__file__).parent
RESULTS = Path("results/sample")
LATER = sorted(HERE.glob("v*"))[1:]
"""The first release kept no job records, and exported no images."""
BY_CONTENT = LATER[1:]
"""These know a job by the content of what it read, and hold checkpoints."""
PROMISED = LATER[1:]
"""Programs that follow the docs of these releases keep working."""


@pytest.fixture(params=sorted(HERE.glob("v*")), ids=lambda path: path.name)
def record(request):
    return request.param


@pytest.fixture
def offered(record):
    return probes.read_json(record / "offered.json")


@pytest.fixture
def stored(record, tmp_path, monkeypatch):
    """Work in a folder that holds the release's results."""
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive(next(record.glob("results.*")))


@pytest.mark.parametrize("record", PROMISED, ids=lambda path: path.name)
def test_documented_names_take_the_same_arguments(offered):
    # The record took these in by a module's `__all__` and by a namesake. No manual showed them.
    unshown = {"latentseal.metrics:Metric", "latentseal.messages.tables:Table"}
    for name in sorted(offered["names"].keys() - unshown):
        then = offered["names"][name]
        now = probes.parameters(name)
        assert {each[0] for each in then} <= {each[0] for each in now}, name
        assert {each[0] for each in now if each[2]} <= {each[0] for each in then if each[2]}, name
        by_place = [[each[0] for each in listed if "POSITIONAL" in each[1]] for listed in (then, now)]
        assert by_place[1][: len(by_place[0])] == by_place[0], name


@pytest.mark.parametrize("kind", ["flags", "keys", "cards"])
def test_nothing_that_could_be_set_is_gone(offered, kind):
    assert not set(offered[kind]) - set(getattr(probes, kind)())


def test_the_suites_hold_the_same_attacks(offered):
    assert {name: attacks.SUITES[name] for name in offered["suites"]} == offered["suites"]


def test_its_configs_load_and_their_trained_models_stay_up_to_date(record, offered):
    for name, jobs in offered["preparation"].items():
        assert probes.preparation(record / "configs" / f"{name}.yaml") == jobs, name


def test_todays_paper_config_keeps_the_models_that_the_release_trained(offered):
    then = dict(offered["preparation"]["paper"])
    then.pop("train/sweep-02", None)  # it repeated autoencoder-wikitext, which now serves for both
    assert then.items() <= probes.preparation("paper").items()


def test_its_targets_are_still_rules(record, offered, tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", HERE.parents[1] / "Snakefile", "--list-rules"]
    config = ["--config", f"experiment={record}/configs/smoke.yaml"]
    listing = subprocess.check_output([*command, *config], cwd=tmp_path, text=True)
    # These were steps within the workflow, and no manual offered them as targets.
    unshown = re.compile(r".*_gpu|exhibits_.*|examples|edited|look|send_payloads|main_result")
    documented = {name for name in offered["targets"] if not unshown.fullmatch(name)}
    assert not documented - {line.split()[0] for line in listing.splitlines()}


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("name", ["own-lite", "own-llmzip", "own-networks"])
def test_its_cards_and_trained_models_give_what_they_gave(name):
    then = probes.read_json("readings.json")[name]
    method, sent, marked = probes.trained_method(RESULTS / "methods" / f"{name}.yaml")
    np.testing.assert_allclose(sent[0], then["sent"], atol=1e-4)
    assert method.codec.decode(sent, probes.KEY)[0].text == then["text"]
    for photo in (marked, np.array(Image.open(RESULTS / "methods" / f"{name}.png"))):
        soft = method.channel.extract([photo])[0]
        assert soft @ then["soft"] > 0.99 * np.linalg.norm(soft) * np.linalg.norm(then["soft"])


@pytest.mark.slow
@pytest.mark.usefixtures("stored")
def test_its_results_folder_gives_every_table_and_a_report():
    def tables(folder):
        return {path.stem: table for path in folder.glob("tables/*.csv") if len(table := pd.read_csv(path))}

    assert not redraw(RESULTS, Path("redrawn"))
    then, now = tables(RESULTS), tables(Path("redrawn"))
    for name, table in then.items():
        assert not set(table) - set(now[name]), name
    for name, values in {
        "robustness": ["method", "attack", "n", "exact", "bleu4"],
        "fidelity": ["method", "psnr", "ssim"],
        "cosine_psnr": ["method", "attack", "target_psnr", "cosine"],
        "codec_channel": ["method", "cosine", "exact"],
    }.items():
        pd.testing.assert_frame_equal(now[name][values], then[name][values])
    assert "own-networks" in Path("redrawn/report.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("record", LATER, ids=lambda path: path.name)
def test_its_exported_images_are_scored_as_they_were():
    Path("returned").mkdir()
    for name in pd.read_csv("export/manifest.csv")["name"]:
        shutil.copy(Path("export/private", name), "returned")
    done = CliRunner().invoke(
        app, ["score", "export", "returned", "--out", "again", "--attack", "outside-images"]
    )
    assert done.exit_code == 0, done.output
    columns = ["method", "attack", "sample", "message", "decoded", "exact", "trusted"]
    then, now = (pd.read_parquet(f"{folder}/samples.parquet")[columns] for folder in ("scored", "again"))
    assert then["exact"].any()
    pd.testing.assert_frame_equal(now, then)


def run(*arguments):
    command = [sys.executable, "-m", "snakemake", "-s", HERE.parents[1] / "Snakefile", "--cores=1"]
    command += [*arguments, "--config", "experiment=sample.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stderr


@pytest.mark.slow
@pytest.mark.usefixtures("stored")
def test_its_results_folder_resumes_without_training_any_model_again(record):
    def models():
        return {file: file.read_bytes() for file in RESULTS.glob("models/**/[!.]*") if file.is_file()}

    if not Path("sample.yaml").exists():
        shutil.copy(HERE / "sample.yaml", ".")
        shutil.copytree(HERE / "cards", "cards")
    before, trained = models(), [*RESULTS.glob("models/[!.]*")]
    targets = [*trained, RESULTS / "trials/scored/own-networks.parquet"]
    assert {model.name for model in trained} >= {"autoencoder", "lite", "lora", "watermarker"}
    assert "The model watermarker is kept, though other code trained it" in run(*targets)
    assert before.items() <= models().items()
    assert not any(log.read_text() for log in RESULTS.glob("logs/train/*"))
    migrated = {entry.name for entry in read_records(RESULTS) if entry.is_migrated}
    assert migrated == (set() if record in BY_CONTENT else {model.name for model in trained})
    assert "Nothing to be done" in run(*targets)
    config = Path("sample.yaml").read_text()
    Path("sample.yaml").write_text(config.replace("steps: 4,", "steps: 5,"))
    assert "settings.steps has changed from 4 to 5: train lora" in run("-n", *targets)


@pytest.mark.slow
@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("record", BY_CONTENT, ids=lambda path: path.name)
def test_its_killed_trainings_go_on_from_their_checkpoints(monkeypatch):
    steps = {"unfinished-watermarker": (30, 45), "unfinished-autoencoder": (100, 150)}
    then = {name: next(RESULTS.glob(f"checkpoints/{name}/*/curves.csv")).read_text() for name in steps}
    targets = [RESULTS / "models" / name for name in steps]
    # Compiling is no reason to start over. With torch's switch, the jobs do not wait for a compiler.
    monkeypatch.setenv("TORCH_COMPILE_DISABLE", "1")
    config = Path("sample.yaml").read_text()
    Path("sample.yaml").write_text(config.replace("steps: 150,", "steps: 150, compile: true,"))
    run(*targets)
    Path("sample.yaml").write_text(config)
    assert "Nothing to be done" in run(*targets)
    for name, (done, total) in steps.items():
        progress = re.findall(rf"(\d+)/{total} ", (RESULTS / f"logs/train/{name}.log").read_text())
        assert (progress[0], progress[-1]) == (str(done), str(total))
        assert (RESULTS / "models" / name / "curves.csv").read_text().startswith(then[name])
