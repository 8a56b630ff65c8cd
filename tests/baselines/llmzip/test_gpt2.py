"""LLMZip on the real GPT-2, against transformers in float32."""

import math
import os
import pickle
import subprocess
import sys

import pandas as pd
import pytest
import torch
from peft import PeftModel
from torch.nn.functional import cross_entropy
from transformers import AutoModelForCausalLM, AutoTokenizer

from baselines.llmzip.compressor import Compressor
from baselines.llmzip.exact import ExactModel
from baselines.llmzip.recipes import LoraRecipe
from latentseal.assets import locate
from latentseal.cards.building import build_method
from latentseal.cards.registry import Registry

pytestmark = pytest.mark.slow

TEXTS = [
    "A red bus waits outside the station.",
    "Two children fly a kite on a windy beach.",
    "The committee will meet again on the first Monday of March.",
    "A bowl of soup sits next to a slice of bread.",
    "Rain fell all night, and the river rose by a metre.",
    "A man in a dark coat films a lawn from a tripod.",
]
ELSEWHERE = """
import pickle, sys
from baselines.llmzip.compressor import Compressor
compressor = Compressor(sys.argv[1], sys.argv[2], "exact")
sys.stdout.buffer.write(pickle.dumps([compressor.compress([text])[0] for text in sys.argv[3:]]))
"""


@pytest.fixture(scope="module")
def gpt2():
    return locate("gpt2")


@pytest.fixture(scope="module")
def adapter(gpt2, corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapter")
    LoraRecipe(model=str(gpt2), corpus=corpus, steps=6, batch_size=4).build(folder, folder)
    return folder


@torch.no_grad()
def float_bits(gpt2, adapter, texts):
    """Each text's cross-entropy after the prompt, without its end."""
    network, tokenizer = AutoModelForCausalLM.from_pretrained(gpt2), AutoTokenizer.from_pretrained(gpt2)
    network = PeftModel.from_pretrained(network, adapter) if adapter else network
    rows = [torch.tensor([tokenizer.eos_token_id, 198, *tokenizer(text).input_ids]) for text in texts]
    losses = (cross_entropy(network(row[None]).logits[0, 1:-1], row[2:], reduction="sum") for row in rows)
    return sum(losses).item() / math.log(2)


@pytest.mark.parametrize("name", ["llmzip-gpt2", "llmzip-ecc-gpt2"])
def test_the_cards_run_the_exact_engine_and_return_any_text(name):
    codec, texts = build_method(Registry().method(name)).codec, [TEXTS[0], "Café 猫 🙂  <|endoftext|>"]
    assert [found.text for found in codec.decode(codec.encode(texts, "key"), "key")] == texts
    assert isinstance(codec._compressor._predictor._model, ExactModel)


def test_lora_shortens_its_corpus_and_the_bits_follow_the_float_model(gpt2, adapter, sentences):
    sizes = []
    for tuned in (None, adapter):
        sizes.append(sum(Compressor(gpt2, tuned, "exact").count_bits(sentences)))
        # Ending a message and rounding its codeword cost up to three bits. Untuned logits are softened too.
        assert -1 < (sizes[-1] - float_bits(gpt2, tuned, sentences)) / len(sentences) < 4
    assert sizes[1] < 0.8 * sizes[0]
    curves = pd.read_csv(adapter / "curves.csv").query("split == 'validation'")
    assert curves["step"].tolist() == [0, 6]


def test_the_bits_depend_on_neither_batch_nor_threads_nor_processor(gpt2, adapter, tmp_path, pytestconfig):
    compressor = Compressor(gpt2, adapter, "exact")
    words = compressor.compress(TEXTS)
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    variables = os.environ | plain | {"OMP_NUM_THREADS": "2", "LATENTSEAL_CACHE": str(tmp_path)}
    command = [sys.executable, "-c", ELSEWHERE, gpt2, adapter, *TEXTS[:2]]
    assert (
        pickle.loads(subprocess.check_output(command, env=variables, cwd=pytestconfig.rootpath)) == words[:2]
    )
    assert [message.text for message in compressor.decompress(words)] == TEXTS
