import pytest

from latentseal import LatentSealError
from latentseal.bench.plan.conditions import essential_assets, protocol_of, quality_settings
from latentseal.bench.plan.experiment import Experiment
from tests.jobs import jobs_of


def protocol(experiment):
    return protocol_of(experiment.config)


def test_a_psnr_budget_is_the_key_psnr_and_any_other_outranks_it():
    assert protocol(Experiment.load({"budget": {"psnr": 45}})) == protocol(Experiment.load({"psnr": 45}))
    held = protocol(Experiment.load({"budget": {"lpips": 0.002}}))
    assert (held["budget"], list(held["assets"])) == ({"lpips": 0.002}, ["lpips-alexnet"])
    assert protocol(Experiment.load({"budget": "native"}))["budget"] == "native"


def test_offline_no_metric_is_dropped_and_one_that_was_not_named_may_be_a_gap(monkeypatch, tmp_path):
    for name, value in {"OFFLINE": "1", "CACHE": str(tmp_path), "DATA": ""}.items():
        monkeypatch.setenv(f"LATENTSEAL_{name}", value)
    unnamed = Experiment.load({"experiment": "coco-cpu"})
    assert quality_settings(unnamed)["metrics"] == ["lpips", "cvvdp", "ssimulacra2"]
    assert not {"lpips-alexnet", "cvvdp-calibration"} & essential_assets(unnamed)
    for needed in ({"visibility": {"metrics": ["lpips"]}}, {"budget": {"lpips": 0.002}}):
        assert "lpips-alexnet" in essential_assets(Experiment.load({"experiment": "coco-cpu", **needed}))


def test_methods_that_share_a_channel_share_its_jobs():
    assert Experiment.load({}).channels() == {
        "latentseal-lite": ["latentseal-lite", "llmzip-ecc-gpt2"],
        "llmzip-gpt2": ["llmzip-gpt2"],  # the same class, carrying bits
        "rivagan": ["rivagan"],
    }
    jobs = jobs_of("default")
    readers = sorted(name.partition("/")[0] for rule, name in jobs if rule == "read_covers")
    assert readers == 2 * ["latentseal-lite"] + 2 * ["rivagan"]
    assert not [name for _, name in jobs if name.startswith("rivagan/wikipedia/distortions")]
    assert not [name for rule, name in jobs if rule in ("encode", "decode") and "rivagan" in name]
    assert not any(listed.job.gpus for listed in jobs.values())


@pytest.mark.parametrize(
    ("payloads", "words"),
    [({"pairs": 0}, "nothing would judge 'rivagan'"), ({"attacked": {"riva": 2}}, "'rivagan'")],
)
def test_a_mistake_about_payloads_stops_the_run(payloads, words):
    with pytest.raises(LatentSealError, match=words):
        Experiment.load({"payloads": payloads})
