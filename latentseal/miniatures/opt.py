"""Write a tiny random OPT: half-precision pytorch_model.bin, vocab.json and merges.txt, as OPT-125M has."""

import json
from pathlib import Path

import torch
from tokenizers import ByteLevelBPETokenizer
from transformers import OPTConfig, OPTForCausalLM

from latentseal.messages import read_texts

_SPECIAL_TOKENS = ["<s>", "<pad>", "</s>", "<unk>"]
_TOKENIZER_CONFIG = {
    "tokenizer_class": "GPT2Tokenizer",
    "add_bos_token": True,
    "add_prefix_space": False,
    "bos_token": "</s>",
    "eos_token": "</s>",
    "unk_token": "</s>",
    "pad_token": "<pad>",
}


def write_miniature(out: Path, seed: int, corpus: str, vocabulary: int, width: int, layers: int) -> None:
    out.mkdir(parents=True, exist_ok=True)
    texts = read_texts(Path(corpus) / "train.parquet", "text")
    tokenizer = ByteLevelBPETokenizer()
    tokenizer.train_from_iterator(texts, vocabulary, show_progress=False, special_tokens=_SPECIAL_TOKENS)
    tokenizer.save_model(str(out))
    (out / "tokenizer_config.json").write_text(json.dumps(_TOKENIZER_CONFIG))
    config = OPTConfig(
        vocab_size=tokenizer.get_vocab_size() + 7,  # OPT has more logits than tokens.
        hidden_size=width,
        word_embed_proj_dim=width,
        ffn_dim=4 * width,
        num_hidden_layers=layers,
        num_attention_heads=2,
        architectures=["OPTForCausalLM"],
        dtype="float16",
    )
    config.save_pretrained(out)
    torch.manual_seed(seed)
    torch.save(OPTForCausalLM(config).half().state_dict(), out / "pytorch_model.bin")
