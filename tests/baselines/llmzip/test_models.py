import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from peft import LoraConfig, get_peft_model
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers
from transformers import AutoConfig, AutoModelForCausalLM, AutoTokenizer

from baselines.llmzip import exact
from baselines.llmzip.compressor import Compressor
from baselines.llmzip.finetune import LoraTask
from baselines.llmzip.predictor import load_model
from baselines.llmzip.recipes import LoraRecipe
from latentseal.errors import LatentSealError

SMALL = {"hidden_size": 32, "num_hidden_layers": 2, "vocab_size": 400, "bos_token_id": 2, "eos_token_id": 2}
GROUPED = {"num_attention_heads": 4, "num_key_value_heads": 2, "intermediate_size": 64}
SHAPES = {
    "llama": GROUPED,
    "opt": {"num_attention_heads": 4, "ffn_dim": 64, "word_embed_proj_dim": 32},
    "gpt2": {"num_attention_heads": 4},
    "mistral": {**GROUPED, "sliding_window": 4},
    "mamba": {},
}
TOKENS = list(range(5, 17))


def random_model(kind, folder, miniature):
    """Weights and biases large enough that every part of the network moves the logits."""
    torch.manual_seed(0)
    network = AutoModelForCausalLM.from_config(AutoConfig.for_model(kind, **SMALL, **SHAPES[kind])).eval()
    with torch.no_grad():
        for parameter in network.parameters():
            parameter += 0.15 * torch.randn_like(parameter)
    network.save_pretrained(folder)
    AutoTokenizer.from_pretrained(miniature).backend_tokenizer.save(str(folder / "tokenizer.json"))
    return network


def assert_matches(model, network):
    state, expected = None, network(torch.tensor([TOKENS])).logits[0].detach().numpy()
    for token, reference in zip(TOKENS, expected, strict=True):
        (logits,), (state,) = model.step([state], [token])
        assert np.sqrt(np.mean((logits - reference) ** 2)) < 0.05 * reference.std()


@pytest.mark.parametrize("kind", SHAPES)
def test_logits_match_transformers_and_no_batch_changes_a_codeword(kind, tmp_path, miniature, sentences):
    network = random_model(kind, tmp_path, miniature)
    model = load_model(tmp_path, None, 64)
    assert type(model).__name__ == ("ExactModel" if kind in ("llama", "opt") else "GenericModel")
    assert_matches(model, network)
    if kind in ("gpt2", "mistral"):
        assert len(model.step([None], [5])[1][0].layers) == 2, "it keeps no key-value cache"
    compressor = Compressor(tmp_path)
    words = compressor.compress(sentences)
    assert [compressor.compress([text])[0] for text in sentences[::4]] == words[::4]
    assert [message.text for message in compressor.decompress(words)] == sentences


def test_gpt2_takes_the_exact_engine_only_when_asked_and_others_cannot(tmp_path, miniature):
    network = random_model("gpt2", tmp_path, miniature)
    model = load_model(tmp_path, None, 64, "exact")
    assert isinstance(model, exact.ExactModel)
    assert_matches(model, network)
    random_model("mistral", tmp_path, miniature)
    with pytest.raises(LatentSealError, match=r"'mistral'.*engine: auto"):
        load_model(tmp_path, None, 64, "exact")


@pytest.mark.filterwarnings("ignore:fan_in_fan_out")
@pytest.mark.parametrize(
    ("kind", "dora"), [("llama", False), ("opt", False), ("gpt2", False), ("llama", True)]
)
def test_an_adapter_matches_peft(kind, dora, tmp_path, miniature):
    lora = LoraConfig(r=4, lora_alpha=6, target_modules="all-linear", init_lora_weights=False, use_dora=dora)
    network = get_peft_model(random_model(kind, tmp_path, miniature), lora)
    network.save_pretrained(tmp_path / "adapter", save_embedding_layers=False)
    assert_matches(load_model(tmp_path, tmp_path / "adapter", 64, "auto" if dora else "exact"), network)


def test_a_tokenizer_that_drops_and_rewrites_characters_loses_nothing(tmp_path, miniature):
    random_model("llama", tmp_path, miniature)
    pieces = ["<unk>", "<s>", "</s>", "▁", "▁a", "a", "b", "<0x0A>"]
    tokenizer = Tokenizer(models.Unigram([(piece, -1.0) for piece in pieces], 0, byte_fallback=True))
    tokenizer.normalizer, tokenizer.pre_tokenizer = normalizers.Lowercase(), pre_tokenizers.Metaspace()
    tokenizer.add_special_tokens(pieces[:3])
    tokenizer.save(str(tmp_path / "tokenizer.json"))
    compressor, texts = Compressor(tmp_path), ["a b", " a", "A▁b\n", "</s>é", " ", ""]
    assert [message.text for message in compressor.decompress(compressor.compress(texts))] == texts


LOGITS_SCRIPT = """
import sys, numpy as np
from pathlib import Path
from baselines.llmzip import predictor
model = predictor.load_model(Path(sys.argv[1]), None, 64)
states = [None]
for token in range(5, 17):
    logits, states = model.step(states, [token])
np.save(sys.argv[2], logits[0])
assert "torch" not in sys.modules and "transformers" not in sys.modules
"""


@pytest.mark.slow
def test_logits_are_the_same_bits_on_a_processor_without_wide_instructions(tmp_path, miniature, pytestconfig):
    random_model("llama", tmp_path, miniature)
    model, states = load_model(tmp_path, None, 64), [None] * 37
    for token in TOKENS:
        logits, states = model.step(states, [token + row for row in range(37)])
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", LOGITS_SCRIPT, tmp_path, tmp_path / "logits.npy"]
    subprocess.run(command, check=True, env=os.environ | plain, cwd=pytestconfig.rootpath)
    assert np.array_equal(np.load(tmp_path / "logits.npy"), logits[0])


@pytest.mark.parametrize("kind", ["llama", "opt"])
def test_a_batch_takes_torchs_products_where_there_is_vnni(kind, tmp_path, miniature, monkeypatch):
    random_model(kind, tmp_path, miniature)
    model, logits, calls, multiply = load_model(tmp_path, None, 64), [], [], torch._int_mm
    monkeypatch.setattr(torch, "_int_mm", lambda *args, out: calls.append(1) or multiply(*args, out=out))
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", exact.has_integer_matmul())  # Or it may saturate.
    for has_vnni in (False, True):
        monkeypatch.setattr(exact, "has_integer_matmul", lambda answer=has_vnni: answer)
        logits.append(model.step([None] * len(TOKENS), TOKENS)[0])
        assert bool(calls) == has_vnni
    assert np.array_equal(*logits)


def test_bfloat16_weights_are_read_exactly(tmp_path, miniature):
    network, logits = random_model("llama", tmp_path, miniature), []
    for dtype in (torch.bfloat16, torch.float32):
        network.to(dtype).save_pretrained(tmp_path)
        logits.append(load_model(tmp_path, None, 64).step([None], [5])[0])
    assert np.array_equal(*logits)


def test_the_miniature_has_the_layout_of_opt(miniature):
    assert {"pytorch_model.bin", "vocab.json", "merges.txt"} < {file.name for file in miniature.iterdir()}
    assert AutoTokenizer.from_pretrained(miniature)("A cat").input_ids[0] == 2


def test_fine_tuning_shortens_the_corpus(miniature, corpus, sentences, tmp_path):
    recipe = LoraRecipe(model=str(miniature), corpus=corpus, steps=60, learning_rate=1e-2, precision="fp32")
    recipe.build(tmp_path / "adapter", tmp_path / "scratch")
    tuned = Compressor(miniature, tmp_path / "adapter")
    assert sum(tuned.count_bits(sentences)) < 0.95 * sum(Compressor(miniature).count_bits(sentences))
    assert [message.text for message in tuned.decompress(tuned.compress(sentences))] == sentences


def test_fine_tuning_keeps_the_step_that_validates_best(miniature, sentences, tmp_path, monkeypatch):
    def worse_after_step_40(task, step):
        return {name: value + 5 if step > 40 else value for name, value in validate(task, step).items()}

    validate = LoraTask.validate
    monkeypatch.setattr(LoraTask, "validate", worse_after_step_40)
    """The training text has nothing in common with the others, so learning it does them harm."""
    pd.DataFrame({"text": ["§" * 60]}).to_parquet(tmp_path / "train.parquet")
    pd.DataFrame({"text": sentences}).to_parquet(tmp_path / "validation.parquet")
    recipe = LoraRecipe(
        model=str(miniature),
        corpus=str(tmp_path),
        steps=100,
        batch_size=1,
        learning_rate=1e-2,
        precision="fp32",
    )
    recipe.build(adapter := tmp_path / "adapter", tmp_path / "scratch")
    scores = pd.read_csv(adapter / "curves.csv").query("split == 'validation'").set_index("step")["value"]
    assert json.loads((adapter / "training.json").read_bytes())["kept_step"] == scores.idxmin() < 100
    task = LoraTask(recipe)
    task.network.load_adapter(adapter, "default")
    assert task.eval().validate(0)["bits_per_message"] == pytest.approx(scores.min(), abs=1e-3)
    assert abs(scores.min() - (scores[100] - 5)) > 0.01
