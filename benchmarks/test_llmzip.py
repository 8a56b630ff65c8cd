"""LLMZip's encoding, its decoding against bare `generate`, and the error-correcting decoder alone."""

import time

import numpy as np
import pytest
import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

from baselines.ecc.codec import Transport
from baselines.llmzip.arithmetic import Bits
from baselines.llmzip.codec import LLMZipCodec
from latentseal.assets import locate
from latentseal.messages import read_texts
from latentseal.protocols import PayloadSpec

TOKENS = 30


def distinct_openings(count):
    """Messages that begin alike would share work, so each has a first token of its own."""
    tokenizer = AutoTokenizer.from_pretrained(locate("smollm2-135m"))
    rows = tokenizer(
        read_texts(locate("wikipedia-openings"), "extract")[::25], add_special_tokens=False
    ).input_ids
    starts = {row[0]: tokenizer.decode(row[:TOKENS]) for row in rows if len(row) >= TOKENS}
    assert len(starts) >= count
    return list(starts.values())[:count]


@pytest.mark.parametrize("batch", [1, 32])
def test_encoding(benchmark, batch):
    texts = distinct_openings(batch)
    codec = LLMZipCodec(PayloadSpec("bits", 1024), str(locate("smollm2-135m")))
    codec.encode(list("abcdefgh"), "key")  # Other texts warm it up, so that no work on ours is reused.
    sent = benchmark.pedantic(codec.encode, (texts, "key"), rounds=1)
    assert [result.text for result in codec.decode(sent, "key")] == texts
    benchmark.extra_info.update(tokens_per_second=batch * TOKENS / benchmark.stats.stats.min)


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
