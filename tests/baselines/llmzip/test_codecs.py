import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from transformers import AutoModelForCausalLM

from baselines.ecc.codec import EccCodec
from baselines.llmzip.codec import LLMZipCodec
from baselines.llmzip.compressor import Compressor
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec

AWKWARD = ["", " a  b\n", "</s><pad>", "世界", "مرحبا", "é😀", "007", "\x00\x04\r"]
LONG = "Zoë saw 世界 and 😀😀 twice. " * 20


@pytest.fixture(
    scope="module",
    params=[
        (LLMZipCodec, "bits", 256),
        (LLMZipCodec, "vector", 203),
        (EccCodec, "vector", 256),
        (EccCodec, "bits", 250),
    ],
    ids=lambda case: f"{case[0].__name__}-{case[1]}",
)
def codec(request, miniature):
    kind, *payload = request.param
    return kind(PayloadSpec(*payload), str(miniature))


@pytest.fixture(scope="module")
def compressor(miniature):
    return Compressor(miniature)


def test_awkward_text_comes_back_trusted_under_its_key_alone(codec):
    sent = codec.encode(AWKWARD, "key")
    assert sent.dtype == np.float32
    length = 1 if codec.payload.kind == "vector" else codec.payload.size**0.5
    assert np.linalg.norm(sent, axis=1) == pytest.approx(length, rel=1e-5)
    assert [(found.text, found.trusted) for found in codec.decode(sent, "key")] == [
        (t, True) for t in AWKWARD
    ]
    assert not any(found.trusted for found in codec.decode(sent, "other"))


def test_a_long_text_comes_back_cut_and_untrusted_and_what_fits_is_trusted(codec):
    start = codec.fit(LONG)
    cut, whole = codec.decode(codec.encode([LONG, start], "key"), "key")
    assert start and LONG.startswith(start) and codec.fit(start) == start
    assert LONG.startswith(cut.text) and len(start) - 1 <= len(cut.text) < len(LONG) and not cut.trusted
    assert (whole.text, whole.trusted) == (start, True)
    assert codec.count_bits([LONG])[0] > 3000


def test_arbitrary_values_are_untrusted(codec):
    rows = np.random.default_rng(0).normal(size=(50, codec.payload.size)).astype(np.float32)
    rows[:5] = np.array([0, 1, np.nan, np.inf, -3e38])[:, None]
    assert [found.trusted for found in codec.decode(rows, "key")] == [False] * 50


def test_empty_batches_and_bad_input(codec):
    assert codec.decode(codec.encode([], "key"), "key") == []
    with pytest.raises(LatentSealError, match="shape"):
        codec.decode(np.zeros((1, 5)), "key")
    with pytest.raises(LatentSealError, match="Unicode"):
        codec.encode(["\ud800"], "key")
    with pytest.raises(LatentSealError, match=r"config\.json"):
        type(codec)(codec.payload, "no/such/model")


def test_confidence_is_the_binomial_tail_of_the_spare_bits(miniature):
    codec = LLMZipCodec(PayloadSpec("bits", 256), str(miniature))
    spare = 256 - codec.count_bits(["A cat"])[0]
    rows = codec.encode(["A cat"] * 3, "key")
    rows[1, -1] *= -1
    rows[2, 3] *= -1
    clean, one_error, derailed = codec.decode(rows, "key")
    assert clean.confidence == pytest.approx(math.log10(2**spare))
    assert one_error == ("A cat", pytest.approx(math.log10(2**spare / (spare + 1))), True)
    assert derailed.text != "A cat" and not derailed.trusted


def test_a_payload_too_small_for_a_check_still_carries_text_uncoded(miniature):
    codec = LLMZipCodec(PayloadSpec("bits", 24), str(miniature))
    start = codec.fit("A cat sits on a mat.")
    assert start and codec.decode(codec.encode([start], "key"), "key")[0].text == start
    with pytest.raises(LatentSealError, match="32 or more"):
        EccCodec(codec.payload, str(miniature))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.text(max_size=20), max_size=5))
def test_any_text_round_trips(compressor, texts):
    words = compressor.compress(texts)
    assert compressor.decompress(words) == [(t, word.length) for t, word in zip(texts, words, strict=True)]


def test_text_longer_than_the_window_round_trips(compressor):
    assert compressor.decompress(compressor.compress([LONG]))[0].text == LONG


def test_fit_finds_what_trying_every_prefix_finds(compressor, sentences):
    text = " ".join(sentences[:4])
    lengths = compressor.count_bits([text[:end] for end in range(len(text) + 1)])
    for limit in range(20, 200, 13):
        assert len(compressor.fit(text, limit)) == max(end for end, n in enumerate(lengths) if n <= limit)


def test_the_model_reads_each_distinct_prefix_once(compressor, sweeps):
    (word,) = compressor.compress(["A cat sits on a mat."])
    sweeps.clear()
    compressor.decompress([word])
    alone = sum(sweeps)
    compressor.decompress([word.resized(word.length + padding) for padding in range(50)])
    assert sum(sweeps) == 2 * alone > 0


def test_counting_after_encoding_costs_nothing_even_for_a_text_that_was_cut(codec, sweeps):
    texts = [f"{number} cats" for number in range(300)] + ["世界" * 6]
    codec.encode(texts, "key")
    sweeps.clear()
    assert codec.count_bits(texts)[-1] > 256
    assert not sweeps


def test_only_recent_texts_are_remembered(compressor, sweeps):
    for texts in (["old"], [str(number) for number in range(300)], ["new"]):
        compressor.compress(texts)
    sweeps.clear()
    compressor.compress(["new", "299"])
    assert not sweeps
    compressor.compress(["old"])
    assert sweeps


def test_arrives_says_what_decoding_would(codec):
    rng, answers = np.random.default_rng(0), set()
    for text in ("A cat", codec.fit(LONG), LONG[: len(codec.fit(LONG)) + 1], LONG):
        sent = codec.encode([text], "key")
        for noise in (0, 0.07, 0.4, 2):
            soft = sent + noise * sent.std() * rng.normal(size=sent.shape)
            (found,) = codec.decode(soft, "key")
            answers.add(answer := codec.arrives(text, soft, "key"))
            assert answer == (found.trusted and found.text == text)
            assert not codec.arrives("A dog", soft, "key")
    assert answers == {True, False}


def test_its_parameters_are_those_of_the_loaded_model(codec, miniature):
    model = AutoModelForCausalLM.from_pretrained(miniature)
    assert codec.count_parameters() == sum(weight.numel() for weight in model.parameters())
