"""Conversions that run once, between fetching an asset and caching it."""

from pathlib import Path


def gguf_to_float32(fetched: Path, out: Path) -> None:
    """Save a GGUF model as an ordinary Hugging Face folder, which loads many times faster."""
    import torch
    from transformers import AutoModelForCausalLM, AutoTokenizer

    gguf_file = next(fetched.glob("*.gguf")).name
    AutoTokenizer.from_pretrained(fetched, gguf_file=gguf_file).save_pretrained(out)
    loaded = AutoModelForCausalLM.from_pretrained(fetched, gguf_file=gguf_file, dtype=torch.float32)
    # transformers will not save a model that it has marked as quantised, so the weights move to a plain one.
    vars(loaded.config).pop("quantization_config", None)
    with torch.device("meta"):
        plain = AutoModelForCausalLM.from_config(loaded.config, dtype=torch.float32)
    plain.load_state_dict(loaded.state_dict(), assign=True)
    plain.tie_weights()
    plain.save_pretrained(out)
