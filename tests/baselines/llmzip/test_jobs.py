from pathlib import Path

import baselines
from latentseal.bench.plan import Plan
from latentseal.bench.plan.experiment import Experiment
from latentseal.cards.registry import read_card


def test_no_llmzip_codec_asks_for_a_gpu():
    cards = [read_card(path) for path in Path(baselines.__file__).parent.glob("*llmzip*.yaml")]
    assert cards and not [card.name for card in cards if card.codec.gpu]


def test_compressing_and_decompressing_hold_no_gpu_but_the_timing_beside_latentseal_does():
    stages = Plan(Experiment.load({"experiment": "released"})).stages
    coding = [
        job for stage in ("encode", "decode") for name, job in stages[stage].items() if "llmzip" in name
    ]
    assert coding and not any(job.gpus for job in [*coding, *stages["pair"].values()])
    assert stages["measure"]["decoding_speed/videoseal-llmzip"].gpus == 1
