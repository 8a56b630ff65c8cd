from pathlib import Path

import baselines
from latentseal.bench.plan import preparation, studies, trials
from latentseal.bench.plan.experiment import Experiment
from latentseal.cards.registry import read_card


def test_no_llmzip_codec_asks_for_a_gpu():
    cards = [read_card(path) for path in Path(baselines.__file__).parent.glob("*llmzip*.yaml")]
    assert cards and not [card.name for card in cards if card.codec.gpu]


def test_compressing_and_decompressing_hold_no_gpu_but_the_timing_beside_latentseal_does():
    released = Experiment.load({"experiment": "released"})
    for corpus in released.evaluated:
        assert not trials.encode(released, "videoseal-llmzip", corpus, "0").gpus
        assert not trials.decode(released, "", "videoseal-llmzip", corpus, "0").gpus
        assert not preparation.pair(released, corpus).gpus
    assert studies.measure(released, "decoding_speed", "videoseal-llmzip").gpus == 1
