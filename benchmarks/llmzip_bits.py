"""Bits per token of LLMZip on GPT-2, before and after LoRA, beside the float model's cross-entropy.

    python benchmarks/llmzip_bits.py [RESULTS] [--messages N]

RESULTS is a finished run of the experiment `pretrained`. The texts are its first test captions.
"""

import argparse
import math
from pathlib import Path

import torch
from peft import PeftModel
from torch.nn.functional import cross_entropy
from transformers import AutoModelForCausalLM, AutoTokenizer

from baselines.llmzip.compressor import Compressor
from latentseal import assets
from latentseal.bench.results.files import read_messages


@torch.no_grad()
def float_bits(
    model: Path, adapter: Path | None, messages: list[list[int]], prompt: list[int]
) -> tuple[float, float]:
    """By transformers and peft alone: the bits of the messages' tokens, and of their end tokens."""
    network = AutoModelForCausalLM.from_pretrained(model, dtype=torch.float32)
    network = PeftModel.from_pretrained(network, adapter).merge_and_unload() if adapter else network
    text = end = 0.0
    for message in messages:
        row = torch.tensor([*prompt, *message, prompt[0]])
        logits = network(row[None, :-1]).logits[0, len(prompt) - 1 :]
        bits = cross_entropy(logits, row[len(prompt) :], reduction="none") / math.log(2)
        text, end = text + bits[:-1].sum().item(), end + bits[-1].item()
    return text, end


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=Path("results/pretrained"))
    parser.add_argument("--messages", type=int, default=300)
    given = parser.parse_args()
    model, texts = assets.locate("gpt2"), read_messages(given.results / "corpora/coco")[: given.messages]
    tokenizer = AutoTokenizer.from_pretrained(model)
    messages, prompt = tokenizer(texts).input_ids, [tokenizer.eos_token_id, *tokenizer("\n").input_ids]
    tokens = sum(map(len, messages))
    print(f"{len(texts)} messages of {tokens / len(texts):.1f} tokens. Bits per token:")
    print("model,codeword,float text,float text and end")
    for name, adapter in {"GPT-2": None, "with LoRA": given.results / "models/gpt2-lora-coco"}.items():
        coded = sum(Compressor(model, adapter, "exact").count_bits(texts))
        text, end = float_bits(model, adapter, messages, prompt)
        print(name, *(f"{bits / tokens:.3f}" for bits in (coded, text, text + end)), sep=",")


if __name__ == "__main__":
    main()
