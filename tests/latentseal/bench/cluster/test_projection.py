"""The built-in pilot, with a ledger in which every job took the same invented time."""

import json
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest

from latentseal.bench.cluster.estimate import estimate, gpu_seconds
from latentseal.bench.cluster.projection import build_projection
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.sizes import Schedule
from latentseal.bench.results.files import write_json
from latentseal.bench.results.ownership import claim
from latentseal.bench.results.records import FailedJob, JobRecord
from tests.jobs import jobs_of

SECONDS, REPEAT, STEP, VALIDATION, TEXTS = 100, 8, 0.25, 3, 512_000
OTHER_STEPS = {
    "watermarker.compiled": 0.15,
    "watermarker.four-gpus": 0.1,
    "autoencoder-pixmo-cap.compiled": 0.3,
}
HIDREAM = "pixmo-cap/editors/hidream-e1"


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    results = tmp_path_factory.mktemp("pilot")
    pilot = Experiment.load({"experiment": "pilot", "results": results})
    paper = Experiment.load({"experiment": "paper"})
    jobs = {"few": [*jobs_of("pilot").values()], "all": [*jobs_of("paper").values()]}
    return SimpleNamespace(results=results, pilot=pilot, paper=paper, **jobs)


@pytest.fixture(scope="module")
def projected(planned):
    results, pilot = planned.results, planned.pilot
    claim(results, "pilot", pilot.file, pilot.config.model_dump(mode="json", exclude_unset=True), [])
    hardware = {"cpu": "a CPU", "gpus": ["a GPU"]}
    for listed in planned.few:
        stage, name, job = listed.rule, listed.name, listed.job
        repeat = REPEAT if listed.is_timed_twice else None
        memory = 20 if stage == "gather_scores" else 2
        more = {"repeat_seconds": repeat, "steady": "any", "counts": job.counts, "costs_like": job.costs_like}
        JobRecord(stage, name, SECONDS, 1, job.gpus, memory, 5, hardware, **more).save(results)
        if stage == "train":
            step = OTHER_STEPS.get(name, STEP)
            record = {
                "steps": Schedule(job.arguments["settings"], job.gpus).steps(0),
                "step_seconds": step,
                "validation_seconds": VALIDATION,
            }
            write_json(record | {"processes": max(1, job.gpus)}, results / f"models/{name}/training.json")
        if stage == "split":
            write_json({"splits": {"train": {"samples": TEXTS}}}, results / f"corpora/{name}/stats.json")
    FailedJob("transmit", f"videoseal-llmzip/{HIDREAM}/0", "", "", "", []).save(results)
    with mock.patch("latentseal.bench.cluster.projection.all_jobs", return_value=planned.all):  # listed above
        build_projection(results)
    return (
        pd.read_csv(results / "tables/projection.csv")
        .fillna({"warning": ""})
        .set_index(["rule", "job"])
        .sort_index()
    )


def test_the_pilot_has_every_rule_asset_and_attack_of_the_paper(planned):
    few, every = ({(each.rule, bool(each.job.gpus)) for each in jobs} for jobs in (planned.few, planned.all))
    assert few == every | {("projection", False)}
    few, every = ({each.name for each in jobs if each.rule == "fetch"} for jobs in (planned.few, planned.all))
    assert few == every
    assert planned.pilot.attack_names == planned.paper.attack_names


def test_by_the_stated_assumptions_the_pilot_takes_four_gpus_at_most_and_under_a_gpu_hour(planned):
    assert max(each.job.gpus for each in planned.few) == 4
    assert sum(gpu_seconds(planned.pilot, each) for each in planned.few) < 3600


def test_the_paper_trains_no_model_twice_and_each_autoencoder_on_one_gpu(planned):
    models = [each.job for each in planned.all if each.rule == "train"]
    assert len({json.dumps(job.arguments["settings"], sort_keys=True) for job in models}) == len(models)
    assert {job.gpus for job in models if "Autoencoder" in job.arguments["recipe"]} == {1}


def test_training_is_start_up_and_steps_and_validations(projected):
    watermarker = projected.loc["train", "watermarker"]
    assert watermarker["gpu_hours"] * 3600 == pytest.approx(75 + 601_000 * STEP + 120 * VALIDATION)
    assert "needs 2 attempts" in watermarker["warning"]
    left_out = projected.loc["train", "sweep-28"]  # 25 epochs, in batches of 512
    assert left_out["basis"] == "25,000 steps from 40, of sweep-17"
    assert left_out["minutes"] * 60 == pytest.approx(90 + 25_000 * STEP + 4 * VALIDATION)


def test_it_says_which_way_to_train(planned, projected):
    # 601,000 steps and 120 validations: 25.2 hours at 0.15 s, and 16.8 hours on four GPUs at 0.1 s.
    assert projected.loc[("train", "watermarker"), "advice"] == (
        """For watermarker, use 'compiled', {"settings": {"training": {"compile": true}}}: 25.2 hours, """
        """25.2 GPU-hours. The quickest is 'four-gpus', {"gpus": 4, "threads": 32}: 16.8 hours, """
        "67.3 GPU-hours."
    )
    assert "use 'as configured':" in projected.loc[("train", "autoencoder-pixmo-cap"), "advice"]
    assert "Ways to train" in (planned.results / "tables/projection.md").read_text()


def test_each_shard_starts_once_and_the_work_grows_with_the_pairs(projected):
    startup = SECONDS - REPEAT
    plain = projected.loc["transmit", "latentseal/wikitext/distortions"]
    assert plain["gpu_hours"] * 3600 == pytest.approx(16 * startup + REPEAT * 6000 / 8)
    edits = projected.loc["transmit", f"latentseal/{HIDREAM}"]
    assert edits["gpu_hours"] * 3600 == pytest.approx(16 * startup + REPEAT * 500)
    assert projected.loc[("measure", "sweep/28"), "work_seconds"] == REPEAT * 4000 / 64


def test_only_what_failed_is_unmeasured_and_limits_are_flagged(planned, projected):
    unmeasured = projected.index[projected["minutes"].isna()]
    assert [*unmeasured] == [("transmit", f"videoseal-llmzip/{HIDREAM}")]
    assert "raise `mem_mb`" in projected.loc[("gather_scores", "latentseal"), "warning"]
    assert not projected.loc[("mark", "latentseal/coco"), "warning"]
    assert "The sums lack 16 jobs" in (planned.results / "tables/projection.md").read_text()


def test_the_doctor_takes_the_pilots_hours(planned, projected):
    hours, by_model, _, *advice, warnings = estimate(planned.paper, planned.all, planned.results)
    assert f"About {projected['gpu_hours'].sum():,.0f} GPU-hours" in hours.text
    assert f"watermarker {projected.loc[('train', 'watermarker'), 'gpu_hours']:,.1f};" in by_model.text
    assert warnings.text.startswith(f"{(projected['warning'] != '').sum()} of its rows")
    assert sorted(each.text for each in advice) == sorted(projected["advice"].dropna())


def test_the_doctor_prices_a_target_by_its_own_jobs(planned, projected):
    hours, by_model, by_kind, *_ = estimate(planned.paper, jobs_of("paper", "main").values(), planned.results)
    rows = projected.reset_index()
    needed = rows["job"].str.fullmatch(
        r"watermarker|(autoencoder|opt-lora)-(coco|wikitext|pixmo-cap)|main/.*"
        r"|(latentseal|videoseal-llmzip)/[a-z-]+(/distortions)?"
    ) & ~(rows["rule"].eq("decode") & ~rows["job"].str.startswith("main/"))
    needed &= rows["rule"].str.fullmatch("(train|try_method|read_covers|encode|mark|transmit|decode)")
    assert f"About {rows.loc[needed, 'gpu_hours'].sum():,.0f} GPU-hours" in hours.text
    assert "sweep" not in by_model.text
    assert " in 7;" in by_kind.text
