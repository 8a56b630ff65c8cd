"""The rules in workflow/rules/ against the plan, on `paper`."""

import re
import subprocess
import sys

import pytest

from latentseal.bench.cluster.slurm import Profile, rule_of
from latentseal.bench.plan import Plan, jobs_of_all
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.resources import priorities
from tests.workflow.conftest import ROOT, Folder

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plan():
    return Plan(Experiment.load({"experiment": "paper"}))


@pytest.fixture(scope="module")
def dry_run(tmp_path_factory):
    """What Snakemake prints of each job under the profile, by its first output."""
    profile = f"--workflow-profile={ROOT}/workflow/profiles/slurm-h100"
    output = Folder(tmp_path_factory.mktemp("paper")).run(
        "-np", "all", "--cores=64", profile, experiment="paper"
    )
    jobs = {}
    for rule, text in re.findall(r"^(?:local)?rule (\w+):\n(.*?)(?=^\[|\Z)", output, re.M | re.S):
        fields = {key: value.split(", ") for key, value in re.findall(r"^    (\w+): (.*)", text, re.M)}
        if "output" in fields:
            asked = dict(word.split("=", 1) for word in fields["resources"])
            jobs[fields["output"][0]] = fields | {"rule": rule, "resources": asked, "text": text}
    return jobs


def test_each_job_reads_writes_and_asks_for_what_the_plan_says(plan, dry_run):
    profile, planned = Profile(), list(jobs_of_all(plan))
    assert len(dry_run) == len(planned)
    for stage, name, job in planned:
        shown = dry_run[plan.outputs((stage, name))[0]]
        assert shown["rule"] == rule_of(stage, name, job)
        assert shown["output"] == plan.outputs((stage, name))
        assert sorted(shown.get("input", ())) == sorted(plan.inputs((stage, name)))
        assert int(shown["resources"].get("gpu", 0)) == job.gpus
        assert (f"--nproc-per-node={job.gpus} " in shown["text"]) == (job.gpus > 1)
        if (request := profile.request(shown["rule"], job, plan.experiment)).minutes:
            assert [int(shown["resources"][key]) for key in ("runtime", "mem_mb")] == [*request[:2]]
    assert dry_run["results/paper/models/watermarker"]["resources"]["gpu"] == "1"


def test_a_gpu_or_much_memory_is_asked_for_only_where_it_is_used(plan, dry_run):
    cards = plan.experiment.attack_cards
    for stage, name, job in jobs_of_all(plan):
        assert not job.attack_cards or bool(job.gpus) == any(
            cards[each].attack.gpu for each in job.attack_cards
        )
        is_large = (
            int(dry_run[plan.outputs((stage, name))[0]]["resources"].get("mem_mb", "0").replace("<TBD>", "0"))
            > 32_000
        )
        assert is_large == ("hidream-e1" in job.attack_cards)


def test_main_needs_no_editor_study_or_other_model_and_goes_first(plan):
    jobs = {(stage, name): job for stage, name, job in jobs_of_all(plan, "main")}
    assert not any(job.attack_cards for job in jobs.values())
    assert not {"measure", "look", "send_payloads", "example"} & {stage for stage, _ in jobs}
    assert not [name for stage, name in jobs if re.search("llama|hidream|sweep|ecc", name)]
    corpora = plan.experiment.evaluated
    models = {
        "watermarker",
        *(f"{kind}-{corpus}" for kind in ("autoencoder", "opt-lora") for corpus in corpora),
    }
    assert {name for stage, name in jobs if stage == "train"} == models
    everything, ranks = {(stage, name) for stage, name, _ in jobs_of_all(plan)}, priorities(plan)
    assert jobs.keys() <= everything
    trainings = sorted((key for key in everything if key[0] == "train"), key=ranks.get, reverse=True)
    assert trainings[0] == ("train", "watermarker")
    assert min(ranks[key] for key in jobs) > max(ranks.get(key, 0) for key in everything - jobs.keys())


def test_snakemakes_linter_finds_nothing_but_the_lack_of_conda(tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--lint"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert set(re.findall(r"^ +\* (\w+ \w+ \w+)", printed, re.M)) == {"Specify a conda"}
