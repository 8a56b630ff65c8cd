"""The rules in workflow/rules/, as Snakemake lists their jobs for `paper`."""

import inspect
import pkgutil
import re
import subprocess
import sys

import pytest

from latentseal.bench.plan.experiment import Experiment
from tests.jobs import jobs_of
from tests.workflow.conftest import ROOT

pytestmark = pytest.mark.slow


def on_gpus(jobs):
    return {f"{rule}/{name}" for (rule, name), listed in jobs.items() if "gpu" in listed.resources}


def test_every_job_names_a_function_that_takes_its_settings_and_files():
    for listed in jobs_of("paper").values():
        function = pkgutil.resolve_name(f"latentseal.bench.{listed.job.function}")
        given = (
            listed.job.arguments
            | listed.file_arguments()
            | ({"scratch": ""} if listed.rule == "train" else {})
        )
        inspect.signature(function).bind(**given)


def test_a_gpu_or_much_memory_is_asked_for_only_where_it_is_used():
    jobs, cards = jobs_of("paper"), Experiment.load({"experiment": "paper"}).attack_cards
    for listed in jobs.values():
        asked, attacks = listed.resources, listed.job.attack_cards
        assert (asked.get("gpu"), asked.get("gpu_model")) in [(1, "h100"), (None, None)]
        assert not attacks or ("gpu" in asked) == any(cards[each].attack.gpu for each in attacks)
        assert (asked.get("mem_mb", 0) > 32_000) == ("hidream-e1" in attacks)
    names = on_gpus(jobs)
    assert {"train/watermarker", *(f"transmit/{name}" for rule, name in jobs if rule == "transmit")} <= names
    without = (
        r"fetch|split|draw|report|quality|score|(en|de)code/video|measure/codec_channel/video|.*/decoded$"
    )
    assert not [name for name in names if re.match(without, name)]
    assert ("measure", "variants/videoseal-llmzip/decoded") in jobs
    for rule in ("encode", "decode"):
        assert sum(key[0] == rule and key[1].startswith("videoseal-llmzip/coco/") for key in jobs) == 16


def test_main_needs_no_editor_study_or_other_model_and_goes_first():
    jobs, everything = jobs_of("paper", "main"), jobs_of("paper")
    assert not any(listed.job.attack_cards for listed in jobs.values())
    assert not {"measure", "quality", "score_payloads", "example"} & {rule for rule, _ in jobs}
    assert not [name for _, name in jobs if re.search("llama|hidream|sweep|ecc", name)]
    corpora = ("coco", "pixmo-cap", "wikitext")
    models = {
        "watermarker",
        *(f"{kind}-{corpus}" for kind in ("autoencoder", "opt-lora") for corpus in corpora),
    }
    assert {name for rule, name in jobs if rule == "train"} == models
    assert jobs.keys() <= everything.keys()
    ranks = {key: listed.job.priority for key, listed in everything.items()}
    assert max((key for key in ranks if key[0] == "train"), key=ranks.get) == ("train", "watermarker")
    others = [key for key in ranks.keys() - jobs.keys() if key[0] not in ("fetch", "split")]
    assert min(ranks[key] for key in jobs) > max(map(ranks.get, others))


@pytest.mark.parametrize(("target", "most"), [("table13", 3), ("table6", 10), ("figure5", 10)])
def test_a_table_of_counts_or_of_cpu_times_takes_a_few_jobs_and_no_gpu(target, most):
    jobs = jobs_of("paper", target)
    assert len(jobs) <= most
    assert not on_gpus(jobs)


def test_figure_6_needs_only_its_adapters():
    assert all(name.startswith("train/opt-lora-") for name in on_gpus(jobs_of("paper", "figure6")))


def test_table_11_needs_its_study_and_none_of_the_main_trials():
    rules = {name.partition("/")[0] for name in on_gpus(jobs_of("paper", "table11"))}
    assert rules == {"train", "try_method", "measure"}


def test_a_timing_job_holds_every_core_of_a_local_run(empty_folder):
    plan = empty_folder.run("-n", "table13", "--cores=64", experiment="paper")
    assert "threads: 64" in plan
    assert "cpu_share=1000" in plan


def test_snakemake_starts_without_a_library_that_only_a_job_needs():
    code = "import sys, latentseal.bench.runner.rules; assert not {'pandas', 'torch'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_snakemakes_linter_finds_nothing_but_the_lack_of_conda(tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--lint"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert set(re.findall(r"^ +\* (\w+ \w+ \w+)", printed, re.M)) == {"Specify a conda"}
