"""Random miniatures of ModernBERT and of the authors' checkpoint, in the real files' layouts."""

from pathlib import Path
from typing import Any

import torch
from tokenizers import normalizers, processors
from transformers import ModernBertConfig, ModernBertForMaskedLM, PreTrainedTokenizerFast

from latentseal.autoencoder.bpe import learn_bpe
from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.network import Network
from latentseal.autoencoder.transformer.reconstruction import read_split
from latentseal.autoencoder.transformer.tokens import END, PAD, START
from latentseal.autoencoder.transformer.weights import save_release

_SPECIAL_TOKENS = {
    "unk_token": "[UNK]",
    "cls_token": START,
    "sep_token": END,
    "pad_token": PAD,
    "mask_token": "[MASK]",
}
_TOKENIZER_SAMPLES = 10_000


def write_backbone(out: Path, seed: int, corpus: str, vocabulary: int, width: int, layers: int) -> None:
    texts = read_split(corpus, "train")[:_TOKENIZER_SAMPLES].to_pylist()
    tokenizer = _train_tokenizer(texts, vocabulary)
    config = ModernBertConfig(
        vocab_size=len(tokenizer),
        hidden_size=width,
        intermediate_size=2 * width,
        num_hidden_layers=layers,
        num_attention_heads=width // 16,
        # At the usual 0.02, the [CLS] state of so narrow a network is the same for every text.
        initializer_range=2 * width**-0.5,
        pad_token_id=tokenizer.pad_token_id,
        bos_token_id=tokenizer.cls_token_id,
        cls_token_id=tokenizer.cls_token_id,
        eos_token_id=tokenizer.sep_token_id,
        sep_token_id=tokenizer.sep_token_id,
    )
    torch.manual_seed(seed)
    ModernBertForMaskedLM(config).save_pretrained(out)
    tokenizer.save_pretrained(out)


def write_release(out: Path, seed: int, backbone: str, **size: Any) -> None:
    torch.manual_seed(seed)
    network = Network(Architecture(variant="released", **size), Path(backbone))
    out.mkdir(parents=True, exist_ok=True)
    save_release(network, out)


def _train_tokenizer(texts: list[str], vocabulary: int) -> PreTrainedTokenizerFast:
    normalizer = normalizers.NFC()
    tokenizer = learn_bpe(map(normalizer.normalize_str, texts), vocabulary, _SPECIAL_TOKENS.values())
    tokenizer.normalizer = normalizer
    tokenizer.post_processor = processors.TemplateProcessing(
        single=f"{START} $A {END}",
        special_tokens=[(token, tokenizer.token_to_id(token)) for token in (START, END)],
    )
    return PreTrainedTokenizerFast(tokenizer_object=tokenizer, **_SPECIAL_TOKENS)
