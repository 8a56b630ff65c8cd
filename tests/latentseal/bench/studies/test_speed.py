"""The speed study on the CPU, with the miniature OPT. What only a GPU can answer is mocked."""

import math
from functools import partial
from itertools import chain, repeat
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
import torch
from PIL import Image
from transformers import AutoTokenizer

from baselines.dwt_dct_svd import DwtDctSvdChannel
from baselines.llmzip.lockstep import LockstepCoder
from latentseal.bench.drawing.formats import to_markdown
from latentseal.bench.drawing.table import Table
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.speed import DecodingSpeed, RotationSpeed, drawing, measurement, timing
from latentseal.bench.studies.speed.memory import peak_gpu_memory
from latentseal.errors import LatentSealError
from latentseal.miniatures.models import MiniatureLanguageModel
from latentseal.support.machine import hardware

MESSAGES = ["A cat sits.", "The dog runs to the door.", "One bird.", "Two boats on a lake."]
SETTINGS = DecodingSpeed(batch_sizes=[1, 3], repeats=2, torch_on_cpu=True)


@pytest.fixture(scope="module")
def context(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speed")
    for split in ("train", "test"):
        pd.DataFrame({"text": MESSAGES}).to_parquet(folder / f"{split}.parquet")
    MiniatureLanguageModel(corpus=str(folder)).build(folder, folder)
    AutoTokenizer.from_pretrained(folder).backend_tokenizer.save(str(folder / "tokenizer.json"))
    Image.radial_gradient("L").convert("RGB").save(folder / "cover.png")
    pairs = pd.DataFrame({"corpus": "c", "path": str(folder / "cover.png"), "message": MESSAGES[:2]})
    pairs.to_parquet(folder / "pairs.parquet")
    card = {
        "name": "mini-llmzip",
        "payload": {"kind": "bits", "size": 256},
        "codec": {"class": "baselines.llmzip.codec:LLMZipCodec", "args": {"model": str(folder)}},
        "channel": {"class": "baselines.dwt_dct_svd:DwtDctSvdChannel", "args": {"bits": 256}, "gpu": True},
    }
    return MethodContext.model_validate(
        {"protocol": {"seed": 0, "psnr": 42}, "card": card, "corpus": "c", "corpora": {"c": folder}}
        | {"tokenizer": folder, "pairs": folder / "pairs.parquet"}
    )


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)


@pytest.mark.usefixtures("no_gpu")
def test_both_of_llmzips_engines_are_timed_and_carry_this_jobs_hardware(context):
    rows = measurement.measure_decoding(SETTINGS, context)
    assert rows.groupby(["stage", "batch"]).size().to_dict() == {
        (stage, batch): 2 for stage in ("codec", "torch", "generate") for batch in (1, 3)
    }
    assert rows["device"].str.startswith("CPU").all() and rows["peak_gpu_gb"].isna().all()
    rotations = measurement.measure_rotations(RotationSpeed(dimensions=[2], batch_sizes=[1]), context)
    assert {*rows["hardware"], *rotations["hardware"]} == {hardware()["cpu"]}


@pytest.mark.usefixtures("no_gpu")
def test_a_decoder_that_misreads_gets_no_timing(context, monkeypatch):
    monkeypatch.setattr(LockstepCoder, "decompress", lambda _, words: [""] * len(words))
    with pytest.raises(LatentSealError, match="did not read back"):
        measurement.measure_decoding(SETTINGS, context)


def test_the_clock_waits_for_the_gpu_at_both_ends(monkeypatch):
    queued, done = [100], []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "synchronize", lambda: done.append(queued.pop()))
    monkeypatch.setattr(timing.time, "perf_counter", lambda: sum(done))
    assert timing.seconds(lambda: queued.append(7)) == 7


def test_peak_memory_spans_sealing_and_reading_one_photo_at_a_time(context, monkeypatch):
    batches = [99]

    def extract(_, images):
        batches.append(len(images))
        return np.ones((len(images), 256))

    monkeypatch.setattr(DwtDctSvdChannel, "extract", extract)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "reset_peak_memory_stats", batches.clear)
    monkeypatch.setattr(torch.cuda, "max_memory_reserved", lambda: sum(batches) * 2**30)
    assert peak_gpu_memory(context) == 2 and batches == [1, 1]


def tables(*timings):
    columns = ["method", "stage", "device", "hardware", "tokens_per_second", "peak_gpu_gb"]
    inputs = Results(None)
    inputs.study = pd.DataFrame(timings, columns=columns).assign(batch=128).dropna(axis=1, how="all")
    inputs.entrants = ["ours", "llmzip"]
    return {each.name: each.data for each in drawing.decoding(inputs) if isinstance(each, Table)}


def test_the_ratio_is_taken_on_one_device_and_the_exact_engine_stays_beside_it():
    made = tables(
        ("ours", "decoder", "H100", "Xeon with H100", 6000, 1.5),
        ("llmzip", "codec", "CPU, 8 threads", "Xeon with H100", 500, 0.5),
        ("llmzip", "torch", "H100", "Xeon with H100", 300, 0.5),
        ("elsewhere", "torch", "H100", "EPYC with H100", 200, math.nan),
    )
    ratios = made["speed"].set_index("rival")
    assert list(ratios.loc["llmzip", ["speedup", "stage_rival"]]) == [20, "torch"]
    assert ratios["caveat"].dropna().to_dict() == {"elsewhere": "timed on different devices"}
    assert list(made["throughput"]["speed"]) == [6000, 500, 300, 200]
    memory = made["gpu_memory"].set_index("method")
    assert memory["peak_gpu_gb"].dropna().to_dict() == {"ours": 1.5, "llmzip": 0.5}
    assert memory["caveat"].dropna().to_dict() == {"elsewhere": "not measured on a GPU"}


def test_rows_without_hardware_go_by_their_device():
    made = tables(("ours", "decoder", "A40", None, 6000, None), ("llmzip", "codec", "CPU", None, 50, None))
    assert made["speed"][["hardware", "caveat"]].values.tolist() == [["A40", "timed on different devices"]]


def test_work_is_warmed_up_and_then_timed_for_long_enough(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(timing.time, "perf_counter", lambda: sum(clock))
    works = ((partial(clock.append, cost), 3) for cost in chain([100], repeat(0.02)))
    assert [each["rate"] for each in timing.rates(works, 2)] == pytest.approx([150, 150])
    assert len(clock) == 1 + 1 + 2 * 3


@pytest.mark.parametrize(("own", "load"), [(1.0, 0.0), (0.5, 0.5)])
def test_the_load_is_what_others_used_of_the_cores(monkeypatch, own, load):
    clock = [0.0]
    monkeypatch.setattr(timing.time, "perf_counter", lambda: sum(clock))
    monkeypatch.setattr(psutil, "cpu_times", lambda percpu: [SimpleNamespace(user=sum(clock), idle=9)])
    monkeypatch.setattr(psutil.Process, "cpu_times", lambda _: (own * sum(clock), 0, 0, 0))
    monkeypatch.setattr(psutil.Process, "children", lambda *_, **__: [])
    (found,) = timing.rates(repeat((partial(clock.append, 10), 1)), 1)
    assert found["load"] == pytest.approx(load, abs=0.01)


@pytest.mark.parametrize(
    ("speeds", "load", "is_reliable"),
    [((900, 1000, 1500), 0.05, True), ((10, 1000, 1100), 0.05, False), ((900, 1000, 1100), 0.5, False)],
)
def test_a_timing_that_scatters_or_was_disturbed_gives_no_verdict(speeds, load, is_reliable):
    rows = [("ours", "decoder", speed, load) for speed in speeds]
    rows += [("llmzip", "codec", 100, 0), ("llmzip", "generate", 900, 0)]
    inputs = Results(None)
    inputs.study = pd.DataFrame(rows, columns=["method", "stage", "tokens_per_second", "load"])
    inputs.study, inputs.entrants = inputs.study.assign(batch=128, device="CPU"), ["ours", "llmzip"]
    made = {each.name: each for each in drawing.decoding(inputs) if isinstance(each, Table)}
    (ratio,) = made["speed"].data.to_dict("records")
    assert made["throughput"].data["unreliable"].tolist() == [not is_reliable, False, False]
    assert ("†" in to_markdown(made["throughput"])) == math.isnan(ratio["speedup"]) != is_reliable
    assert ratio["speedup"] == 10 if is_reliable else ratio["caveat"] == "unreliable timing"


def test_generate_takes_as_many_steps_as_decoding(context):
    coder = context.build_codec().on_device("cpu")
    longest = max(
        map(
            len,
            AutoTokenizer.from_pretrained(context.tokenizer)(MESSAGES, add_special_tokens=False).input_ids,
        )
    )
    assert coder.generate(MESSAGES).shape == (len(MESSAGES), longest + 1)
