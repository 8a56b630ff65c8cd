"""LLMZip against the release and against bare `generate`, and the error-correcting decoder alone."""

import json
import time
from functools import cache

import numpy as np
import pytest
import torch
from numba.core.codegen import get_host_cpu_features
from transformers import AutoModelForCausalLM, AutoTokenizer

from baselines.ecc.codec import Transport
from baselines.llmzip.arithmetic import Bits
from baselines.llmzip.codec import LLMZipCodec
from benchmarks.release import side_by_side
from latentseal.assets import locate
from latentseal.messages import read_texts
from latentseal.protocols import PayloadSpec

TOKENS = 30

# Both scripts use only names that the release has too.
CODEC_SCRIPT = """
import json, sys, time
import numpy as np
from baselines.llmzip import exact
from baselines.llmzip.codec import LLMZipCodec
from latentseal.protocols import PayloadSpec

folder, vnni, texts = json.loads(sys.argv[1])
if not vnni:
    exact.has_integer_matmul = lambda: False
codec = LLMZipCodec(PayloadSpec("bits", 256), folder)
compressor = codec._compressor
first = compressor.decompress(compressor.compress(["Hi"]))
rows = {"start": (time.process_time(), first)}

def timed(name, work, given):
    start, result = time.process_time(), work(given)
    rows[name] = time.process_time() - start, result
    return result

if texts:
    compressor.decompress(compressor.compress(list("abcdefgh")))  # Warms the path of batches too.
    singles = timed("compress-one", lambda few: [compressor.compress([text]) for text in few], texts[64:])
    timed("decompress-one", lambda few: [compressor.decompress(words) for words in few], singles)
    timed("decompress-64", compressor.decompress, timed("compress-64", compressor.compress, texts[:64]))
    noise = np.random.default_rng(0).normal(size=(16, 256))
    timed("decode-noise", lambda soft: codec.decode(soft, "key"), noise)
print(json.dumps(rows))
"""
SEALING_SCRIPT = """
import json, sys, time
import latentseal
from PIL import Image
from skimage import data
from baselines.llmzip.predictor import Predictor

photo, method, truncate = Image.fromarray(data.chelsea()), *json.loads(sys.argv[1])
latentseal.embed(photo, "Hi", key="key", method=method)
passes, run = [], Predictor.run
Predictor.run = lambda *args: passes.append(1) or run(*args)
start = time.process_time()
text = "A ginger cat looks past the camera on a bright spring morning."
sealed = latentseal.embed(photo, text, key="key", method=method, truncate=truncate)
cost = [len(passes), time.process_time() - start]
print(json.dumps([*cost, latentseal.extract(sealed, key="key", method=method).text == text]))
"""
SPEED_UPS = {"compress-one": 3, "decompress-one": 3, "compress-64": 2, "decompress-64": 2}


def distinct_openings(count):
    """Messages that begin alike would share work, so each has a first token of its own."""
    tokenizer = AutoTokenizer.from_pretrained(locate("smollm2-135m"))
    rows = tokenizer(
        read_texts(locate("wikipedia-openings"), "extract")[::25], add_special_tokens=False
    ).input_ids
    starts = {row[0]: tokenizer.decode(row[:TOKENS]) for row in rows if len(row) >= TOKENS}
    assert len(starts) >= count
    return list(starts.values())[:count]


@cache
def codec_rows(vnni):
    """The release's rows, then this checkout's: CPU seconds and the result of each piece of work."""
    features = get_host_cpu_features()
    for name in () if vnni else ("avx512vnni", "avxvnni"):
        features = features.replace(f"+{name}", f"-{name}")
    for texts in ([], distinct_openings(67)):  # The first run fills the caches.
        task = json.dumps([str(locate("smollm2-135m")), vnni, texts])
        outputs = side_by_side("-c", CODEC_SCRIPT, task, NUMBA_CPU_FEATURES=features)
    return [json.loads(output) for output in outputs]


@pytest.mark.parametrize("work", [*SPEED_UPS, "decode-noise", "start"])
@pytest.mark.parametrize("vnni", [False, True], ids=["without-vnni", "with-vnni"])
def test_against_the_release(benchmark, vnni, work):
    if vnni and "+avx512vnni" not in get_host_cpu_features():
        benchmark.extra_info.update(not_run="this processor has no AVX-512 VNNI")
        pytest.skip("needs AVX-512 VNNI")
    (before, released), (now, result) = (rows[work] for rows in benchmark.pedantic(codec_rows, (vnni,)))
    assert result == released
    target = 1 if vnni else SPEED_UPS.get(work, 1)
    benchmark.extra_info.update(
        release_cpu_seconds=before, cpu_seconds=now, times_faster=before / now, target=f"at least {target}"
    )


@pytest.mark.parametrize(("method", "truncate"), [("llmzip-lite", False), ("llmzip-ecc-lite", True)])
def test_sealing_against_the_release(benchmark, method, truncate):
    outputs = benchmark.pedantic(side_by_side, ("-c", SEALING_SCRIPT, json.dumps([method, truncate])))
    (passes_before, before, was_read), (passes, now, is_read) = map(json.loads, outputs)
    assert was_read and is_read
    benchmark.extra_info.update(
        release_cpu_seconds=before,
        cpu_seconds=now,
        release_passes=passes_before,
        passes=passes,
        target="at most 2",
    )


@pytest.mark.parametrize("batch", [1, 32])
def test_decoding_against_bare_generate(benchmark, batch):
    folder, texts = locate("smollm2-135m"), distinct_openings(batch)
    codec = LLMZipCodec(PayloadSpec("bits", 1024), str(folder))
    sent = codec.encode(texts, "key")
    network = AutoModelForCausalLM.from_pretrained(folder, dtype=torch.float32)

    def generate(tokens):
        prompt, start = torch.ones(batch, 1, dtype=torch.long), time.perf_counter()
        network.generate(
            prompt, attention_mask=prompt, do_sample=False, min_new_tokens=tokens, max_new_tokens=tokens
        )
        return time.perf_counter() - start

    generate(2)
    bare = min(generate(TOKENS) for _ in range(2))
    found = benchmark.pedantic(codec.decode, (sent, "key"), rounds=2)
    assert [result.text for result in found] == texts
    seconds = benchmark.stats.stats.min
    benchmark.extra_info.update(
        time_over_generate=seconds / bare, target="at most 1.5", tokens_per_second=batch * TOKENS / seconds
    )


@pytest.mark.parametrize(("bits", "cosine"), [(90, 0.9), (216, 0.95), (90, 0.0)])
def test_error_correction(benchmark, bits, cosine):
    rng, transport = np.random.default_rng(0), Transport(PayloadSpec("vector", 256), "key")
    sent = np.array([transport.send(Bits.from_array(row)) for row in rng.integers(0, 2, (100, bits))])
    soft = cosine * sent + (1 - cosine**2) ** 0.5 * rng.normal(size=sent.shape) / 16
    passed = benchmark.pedantic(lambda: [transport.receive(row) for row in soft], rounds=2, warmup_rounds=1)
    assert sum(map(bool, passed)) == (100 if cosine else 0)
    benchmark.extra_info.update(milliseconds_per_payload=benchmark.stats.stats.min * 1000 / len(soft))
