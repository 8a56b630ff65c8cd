"""The real Snakefile, on a toy method."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

SAMPLES = "results/tiny/samples.parquet"


def planned(folder, target="all"):
    """The outputs, within the results folder, of the jobs that a run would start."""
    return set(re.findall(r"output: results/tiny/([^,\s]+)", folder.run("-n", target)))


def samples(folder):
    return pd.read_parquet(folder.path / SAMPLES)


@contextmanager
def held_run(folder, jobs, **popen):
    """A run whose embedding jobs wait, entered once `jobs` of them do."""
    gate = folder.path / "gate"
    gate.mkdir()
    run = subprocess.Popen(
        folder.command(SAMPLES), cwd=folder.path, env=folder.environment, start_new_session=True, **popen
    )
    try:
        while len(list(gate.iterdir())) < jobs:
            assert run.poll() is None
            time.sleep(0.1)
        yield gate
    finally:
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        shutil.rmtree(gate)


def test_every_trial_is_there_at_the_target_psnr(finished):
    rows = samples(finished)
    assert set(rows["attack"]) == {"identity", "noise_10", "crop_90", "jpeg_60", "unmarked", "wrong_key"}
    assert rows.groupby(["corpus", "attack"]).size().loc[["notes", "notes-C"]].eq(6).all()
    assert (rows["psnr"] - 42).abs().max() <= 0.1
    exact = rows.groupby("attack")["exact"].mean()
    assert exact["identity"] > 0.5
    assert exact["unmarked"] == exact["wrong_key"] == 0
    assert rows.groupby("cover")["fold"].nunique().eq(1).all()


def test_the_provenance_has_what_a_rerun_needs(finished):
    provenance = json.loads((finished.results / "provenance.json").read_bytes())
    assert provenance["config"]["max_tokens"] == 8
    assert provenance["versions"]["pandas"] == pd.__version__
    assert provenance["corpora"]["notes"]["paper_corpus"] is None
    assert not provenance["paper_covers"]
    plugin = (finished.path / "plugins/toy_method.py").read_bytes()
    assert provenance["user_files"]["plugins/toy_method.py"] == hashlib.sha256(plugin).hexdigest()[:16]


def test_a_run_on_the_users_own_data_keeps_no_scorecard_and_no_empty_table(finished):
    tables = {path.stem: pd.read_csv(path) for path in finished.results.glob("tables/*.csv")}
    assert {"headline", "robustness"} <= tables.keys()
    assert not {"scorecard", "edits"} & tables.keys()
    assert all(map(len, tables.values()))


def test_a_second_run_does_nothing_and_an_item_is_a_target_by_name(finished):
    assert "Nothing to be done" in finished.run("all", "tables/headline", "figures/roc")


def test_the_papers_numbers_are_targets(finished, tmp_path):
    copy = finished.copied(tmp_path / "copy")
    before = (table := copy.results / "tables/robustness.tex").read_text()
    table.unlink()
    assert copy.stages_run_by("table2", "figure4") == {"draw"}
    assert table.read_text() == before
    assert "Table 2 is results/tiny/tables/robustness.csv" in copy.output


@pytest.mark.parametrize(("item", "why"), [("figure1", "is a diagram"), ("table1", "needs the study sweep")])
def test_a_number_that_cannot_be_made_says_why(finished, item, why):
    assert why in finished.run(item, succeeds=False)


def test_some_studies_are_targets_even_if_the_config_does_not_name_them(finished):
    assert not (finished.results / "studies").exists()
    wanted = set(
        re.findall(
            r"output: results/tiny/(studies/\w+)",
            finished.run("-n", "figures/tradeoff", "figures/breaking_points"),
        )
    )
    assert wanted == {"studies/tradeoff", "studies/breaking_points"}


def test_the_console_shows_progress_warnings_and_the_table_and_the_log_has_the_rest(finished):
    progress, table = finished.first_run.stderr, finished.first_run.stdout
    assert len(progress.splitlines()) < 20
    assert re.search(r"\d+/\d+ jobs \| about .* left \| \w+", progress)
    assert re.search("Warning: Skipped .*broken.jpg", progress)
    assert "Exact match" in table
    assert table.endswith("Report: results/tiny/report.html\n")
    assert max(map(len, table.splitlines())) <= 80
    assert "rule transmit:" in (finished.results / "logs/snakemake.log").read_text()
    assert "rule transmit:" not in progress + table


def test_a_failure_shows_the_jobs_own_message_and_its_log(folder):
    (folder.path / "notes.txt").write_text("one line")
    done = folder.bench("results/tiny/corpora/notes/.complete")
    assert done.returncode == 1
    assert "too few distinct texts" in done.stderr
    assert "results/tiny/logs/split/notes.log" in done.stderr
    assert '"arguments"' not in done.stderr + done.stdout
    assert (
        "Error in rule split" in folder.bench("--full-output", "results/tiny/corpora/notes/.complete").stderr
    )


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_a_killed_run_resumes_and_gives_the_same_tables_however_sharded(folder, finished):
    folder.configure(shards=3)
    one_core = {min(os.sched_getaffinity(0))}
    with (
        (folder.path / "log").open("w") as log,
        held_run(folder, jobs=1, stderr=log, preexec_fn=lambda: os.sched_setaffinity(0, one_core)),
    ):
        assert "cannot be locked" in folder.run(SAMPLES, succeeds=False)
        # Eight cores were asked for.
        assert (folder.path / "log").read_text().count("rule mark:") == 1
    assert "rule split" not in folder.run("tables/headline")
    pd.testing.assert_frame_equal(samples(folder), samples(finished), check_exact=True)
    tables = sorted((folder.results / "tables").iterdir())
    assert len(tables) > 8
    for table in tables:
        assert table.read_bytes() == (finished.results / "tables" / table.name).read_bytes()


def test_a_changed_setting_reruns_only_what_depends_on_it(finished):
    try:
        finished.configure(psnr=40)
        rerun = planned(finished)
    finally:
        finished.configure()
    assert {"trials/received/toy/notes/distortions/0.parquet", "report.html"} <= rerun
    assert not any(path.startswith(("corpora", "covers", "pairs", "trials/sent")) for path in rerun)
    (table := finished.results / "tables/roc.md").rename(finished.path / "roc.md")
    assert "draw_confidence" in finished.run("-n", "all")
    (finished.path / "roc.md").rename(table)


def test_new_cards_join_with_no_other_edit_and_only_their_jobs_run(folder):
    folder.configure(shards=1)
    folder.run(SAMPLES)
    (folder.path / "plugins/whole.yaml").write_text('method: {class: "toy_method:Whole"}')
    assert all("whole" in path.lower() or path == "samples.parquet" for path in planned(folder, SAMPLES))
    (folder.path / "plugins/invert.py").write_text("def make():\n    return lambda image, rng: 255 - image\n")
    (folder.path / "plugins/invert.yaml").write_text('attack: {class: "invert:make"}')
    assert not any("toy/notes/distortions" in path for path in planned(folder, SAMPLES))

    folder.run("tables/wilcoxon")
    split, whole = (part.reset_index(drop=True) for _, part in samples(folder).groupby("method"))
    shared = ["sample", "attack", "decoded", "psnr", "attack_psnr"]
    pd.testing.assert_frame_equal(split[shared], whole[shared])
    assert whole["cosine"].isna().all()
    tests = pd.read_csv(folder.results / "tables/wilcoxon.csv")
    assert "invert" in set(tests["attack"])
    assert tests["p"].eq(1).all()

    (folder.path / "notes.txt").write_text((folder.path / "notes.txt").read_text() + "\none more")
    assert "corpora/notes/.complete" in planned(folder, SAMPLES)


def test_a_config_mistake_stops_the_run_before_any_job(folder):
    folder.configure(pnsr=40)
    done = folder.bench()
    assert done.returncode == 2
    assert "unknown key 'pnsr'. Did you mean 'psnr'?" in done.stderr
    assert "Traceback" not in done.stderr
    assert not folder.results.exists()


def test_the_target_reference_publishes_the_run(finished, tmp_path):
    project = finished.copied(tmp_path / "project")
    project.run("reference", options=["reference=published", "reference_items=[headline]"])
    assert (project.path / "published/tables/headline.csv").read_text() == finished.tables()["headline.csv"]
    assert not (project.path / "published/tables/robustness.csv").exists()
