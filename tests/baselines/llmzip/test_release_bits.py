"""Codewords and readings must stay those of commit c14d1a6, which computed every digest here."""

import hashlib
import json

import numpy as np
import pytest
from safetensors.numpy import save_file
from tokenizers import Tokenizer, decoders, models, pre_tokenizers

from baselines.llmzip.arithmetic import Bits
from baselines.llmzip.compressor import Compressor
from latentseal.assets import locate

WORDS = ["the", "a", "red", "bus", "waits", "by", "café", "of", "1984", "river,", "and", "世界", "Zoë"]
WORDS += ["😀", "is.", "Why?", "مرحبا", "</s>", "\n", "x_y", "THE", "(old)"]
WIDTH, INNER, VOCABULARY = 48, 1101, 263


def noise(name, count):
    """Bytes that no library's upgrade can change."""
    return np.frombuffer(hashlib.shake_128(name.encode()).digest(count), np.uint8)


def tensors(shapes):
    return {
        name: ((noise(name, int(np.prod(shape))).reshape(shape) - 127.5) / 400).astype(np.float16)
        for name, shape in shapes.items()
    }


def varied_texts(count, most_words):
    picks = (noise(f"text {index}", 1 + index * 7 % most_words) for index in range(count))
    return ["", *(" ".join(WORDS[pick % len(WORDS)] for pick in row) for row in picks)]


def write_model(folder, kind):
    attention = {f"self_attn.{part}_proj": (WIDTH, WIDTH) for part in "qkv"}
    if kind == "llama":
        linear = {"self_attn.o_proj": (WIDTH, WIDTH), "mlp.down_proj": (WIDTH, INNER)}
        linear |= dict.fromkeys(["mlp.gate_proj", "mlp.up_proj"], (INNER, WIDTH))
        norms, shapes = ["input_layernorm", "post_attention_layernorm"], {"norm.weight": (WIDTH,)}
    else:
        linear = {"self_attn.out_proj": (WIDTH, WIDTH), "fc1": (INNER, WIDTH), "fc2": (WIDTH, INNER)}
        norms = ["self_attn_layer_norm", "final_layer_norm"]
        shapes = {"final_layer_norm.weight": (WIDTH,), "embed_positions.weight": (66, WIDTH)}
    for layer in range(2):
        for name, shape in (attention | linear | dict.fromkeys(norms, (WIDTH,))).items():
            shapes[f"layers.{layer}.{name}.weight"] = shape
            if kind == "opt":
                shapes[f"layers.{layer}.{name}.bias"] = shape[:1]
    save_file(tensors(shapes | {"embed_tokens.weight": (VOCABULARY, WIDTH)}), folder / "model.safetensors")
    sizes = {"hidden_size": WIDTH, "num_hidden_layers": 2, "num_attention_heads": 2, "vocab_size": VOCABULARY}
    config = {"model_type": kind, "max_position_embeddings": 64, "eos_token_id": 256, **sizes}
    (folder / "config.json").write_text(json.dumps(config))
    alphabet = sorted(pre_tokenizers.ByteLevel.alphabet())
    tokenizer = Tokenizer(models.BPE({piece: token for token, piece in enumerate(alphabet)}, []))
    tokenizer.pre_tokenizer, tokenizer.decoder = pre_tokenizers.ByteLevel(False), decoders.ByteLevel()
    tokenizer.save(str(folder / "tokenizer.json"))
    return folder


def write_lora(folder, width):
    folder.mkdir()
    modules = [f"base_model.model.layers.{layer}.self_attn.q_proj" for layer in range(2)]
    shapes = {f"{m}.lora_A.weight": (4, width) for m in modules} | {
        f"{m}.lora_B.weight": (width, 4) for m in modules
    }
    save_file(tensors(shapes), folder / "adapter_model.safetensors")
    (folder / "adapter_config.json").write_text(json.dumps({"r": 4, "lora_alpha": 6}))
    return folder


def digest(value):
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def junk(count, length):
    return [Bits.from_array(noise(f"junk {index}", length) & 1) for index in range(count)]


@pytest.mark.parametrize(
    ("kind", "lora", "expected"),
    [
        ("llama", False, "a90c65c06b985b0f"),
        ("llama", True, "9cb86a17cb2d1697"),
        ("opt", False, "c866967e4189a312"),
        ("opt", True, "5ac573e1d9e18a4a"),
    ],
)
def test_miniatures_write_cut_fit_and_read_as_the_release_did(kind, lora, expected, tmp_path):
    compressor = Compressor(
        write_model(tmp_path, kind), write_lora(tmp_path / "lora", WIDTH) if lora else None
    )
    texts = varied_texts(200, 24)
    # Each call finds texts that an earlier one left cut, or whole.
    words = [compressor.compress(texts, limit) for limit in (90, 256, None, 40)]
    fitted = [compressor.fit(text + "!", 200) for text in texts[:20]]
    assert digest([words, fitted, compressor.decompress(junk(100, 256))]) == expected


@pytest.mark.parametrize(
    ("count", "lora", "expected"),
    [
        (16, False, "118c02741bc33f47"),
        pytest.param(300, False, "e36156c583d37dec", marks=pytest.mark.full),
        pytest.param(40, True, "ab71dffc0a627098", marks=pytest.mark.full),
    ],
)
def test_smollm2_writes_and_reads_as_the_release_did(count, lora, expected, tmp_path):
    compressor = Compressor(locate("smollm2-135m"), write_lora(tmp_path / "lora", 576) if lora else None)
    words = compressor.compress(varied_texts(count, 10))
    assert digest([words, compressor.decompress(junk(count // 8, 64))]) == expected
