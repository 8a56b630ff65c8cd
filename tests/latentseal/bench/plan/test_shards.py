import pytest

from latentseal import LatentSealError
from latentseal.bench.plan import Plan
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.conditions import protocol_of, quality_settings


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
    assert {"lpips-alexnet", "cvvdp-calibration"} <= Plan(unnamed).side_assets()
    for needed in ({"visibility": {"metrics": ["lpips"]}}, {"budget": {"lpips": 0.002}}):
        assert (
            "lpips-alexnet" not in Plan(Experiment.load({"experiment": "coco-cpu", **needed})).side_assets()
        )


def test_methods_that_share_a_channel_share_its_jobs():
    plan = Plan(Experiment.load({}))
    assert plan.experiment.channels() == {
        "latentseal-lite": ["latentseal-lite", "llmzip-ecc-gpt2"],
        "llmzip-gpt2": ["llmzip-gpt2"],  # the same class, carrying bits
        "rivagan": ["rivagan"],
    }
    assert sorted(name.partition("-")[0] for name in plan.stages["read_covers"]) == 2 * [
        "LiteChannel"
    ] + 2 * ["RivaGanChannel"]
    assert not any(
        "rivagan" in name for stage in ("encode", "transmit", "decode") for name in plan.stages[stage]
    )


@pytest.mark.parametrize(
    ("payloads", "words"),
    [({"pairs": 0}, "nothing would judge 'rivagan'"), ({"attacked": {"riva": 2}}, "'rivagan'")],
)
def test_a_mistake_about_payloads_stops_the_run(payloads, words):
    with pytest.raises(LatentSealError, match=words):
        Experiment.load({"payloads": payloads})
