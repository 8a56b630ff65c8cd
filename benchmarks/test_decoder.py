"""The paper's decoder at full size, against the authors' code and against LLMZip. Weights are random."""

import string
import time

import numpy as np
import pytest
import torch
from tokenizers import Tokenizer, decoders, models, pre_tokenizers
from transformers import ModernBertConfig, OPTConfig, OPTForCausalLM

from baselines.llmzip.compressor import Compressor
from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.decoder import Decoder
from latentseal.autoencoder.transformer.greedy import GreedyDecoder
from latentseal.support.device import pick_device

MODERNBERT_VOCABULARY = 50_368
STEPS = 29  # What the authors' loop always takes.
ROUNDS = {1: 3, 128: 1}


@pytest.fixture(scope="module")
def ours():
    """The released decoder's 42M parameters with random values. It never stops early."""
    torch.manual_seed(0)
    decoder = Decoder(Architecture(variant="released"), MODERNBERT_VOCABULARY, width=256)
    return GreedyDecoder(decoder.to(pick_device()).eval(), start=0, end=None)


@pytest.fixture(scope="module")
def authors(ours, tmp_path_factory):
    """Their network, holding our decoder's very tensors. Its encoder is never called, so it is tiny."""
    package = pytest.importorskip("latseal._text_compressor")
    folder = tmp_path_factory.mktemp("encoder")
    ModernBertConfig(hidden_size=8, num_hidden_layers=1, num_attention_heads=1).save_pretrained(folder)
    theirs = package.TextCompressor(vocab_size=MODERNBERT_VOCABULARY, modern_bert_model_name=str(folder))
    theirs.decoder.load_state_dict(ours.decoder.stack.state_dict(), assign=True)
    theirs.decoder_embedding.load_state_dict(ours.decoder.embedding.state_dict(), assign=True)
    theirs.output_projection.load_state_dict(ours.decoder.output.state_dict(), assign=True)
    return theirs.to(ours.device).eval()


@pytest.fixture(scope="module")
def llmzip(tmp_path_factory):
    """OPT-125M's shape, with a tokenizer that makes one token of each letter."""
    folder = tmp_path_factory.mktemp("opt")
    torch.manual_seed(0)
    OPTForCausalLM(OPTConfig()).save_pretrained(folder)
    names = ["<s>", "<pad>", "</s>", *sorted(pre_tokenizers.ByteLevel.alphabet())]
    tokenizer = Tokenizer(models.BPE({name: index for index, name in enumerate(names)}, []))
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokenizer.decoder = decoders.ByteLevel()
    tokenizer.save(str(folder / "tokenizer.json"))
    return Compressor(folder)


def unit_vectors(ours, count):
    rows = torch.randn(count, ours.width, generator=torch.Generator().manual_seed(0))
    return torch.nn.functional.normalize(rows).to(ours.device)


def compare(benchmark, decode, rival, rounds):
    """Both results, after noting how many times longer `rival` takes: best round against best round."""
    seconds = []
    for _ in range(rounds):
        start = time.perf_counter()
        rival_result = rival()
        seconds.append(time.perf_counter() - start)
    result = benchmark.pedantic(decode, rounds=rounds + 1)
    benchmark.extra_info.update(ratio=min(seconds) / benchmark.stats["min"], rival_seconds=min(seconds))
    return result, rival_result


@pytest.mark.parametrize(("batch", "target"), [(1, 2.5), (128, 10)])
@torch.inference_mode()
def test_decoder_against_latseal(benchmark, ours, authors, batch, target):
    latents = unit_vectors(ours, batch)
    tokens, expected = compare(
        benchmark, lambda: ours(latents, STEPS).cpu(), lambda: authors.generate(latents).cpu(), ROUNDS[batch]
    )
    same_rows = (tokens == expected[:, 1:]).all(1).float().mean().item()
    benchmark.extra_info.update(target=f">= {target}", same_rows=same_rows)
    assert same_rows > 0.98  # Rounding may break a near tie between two random logits.


@pytest.mark.parametrize("batch", ROUNDS)
def test_decoder_against_llmzip(benchmark, ours, llmzip, batch):
    letters = np.random.default_rng(0).choice(list(string.ascii_letters), (batch, STEPS - 1))
    texts = ["".join(row) for row in letters]  # The last step reads the end of the message.
    words, latents = llmzip.compress(texts), unit_vectors(ours, batch)
    _, messages = compare(
        benchmark, lambda: ours(latents, STEPS).cpu(), lambda: llmzip.decompress(words), ROUNDS[batch]
    )
    benchmark.extra_info["target"] = "none; the paper claims 121 at batch 128"
    assert [message.text for message in messages] == texts
