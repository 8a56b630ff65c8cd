"""Load a causal language model with transformers, and refuse a folder that holds anything else."""

from pathlib import Path
from typing import Any

import torch
from transformers import AutoModelForCausalLM
from transformers.models.auto import modeling_auto

from latentseal.errors import LatentSealError
from latentseal.support.pretrained import load_pretrained, read_config, wrong_architecture


def require_causal(model: Path) -> None:
    """transformers would also make one of BERT, which sees the tokens to come, or of half a translator."""
    config = read_config(model)
    kind = config.get("model_type")
    is_encoder = kind in modeling_auto.MODEL_FOR_MASKED_LM_MAPPING_NAMES and not config.get("is_decoder")
    is_causal = kind in modeling_auto.MODEL_FOR_CAUSAL_LM_MAPPING_NAMES
    if is_encoder or config.get("is_encoder_decoder") or not is_causal:
        raise wrong_architecture(
            model, "LLMZip needs a causal language model, such as 'opt', 'gpt2' or 'llama'"
        )


def load_causal(model: Path, dtype: torch.dtype) -> Any:
    require_causal(model)
    return load_pretrained(AutoModelForCausalLM, model, dtype=dtype)


def load_network(model: Path, adapter: Path | None, dtype: torch.dtype) -> Any:
    """Load the model on the CPU for inference, and merge its adapter in."""
    network = load_causal(model, dtype)
    if adapter:
        from peft import PeftConfig, get_peft_model

        try:
            adapted = get_peft_model(network, PeftConfig.from_pretrained(adapter))
            missing = adapted.load_adapter(adapter, "default").missing_keys
        except (ValueError, RuntimeError) as error:
            raise LatentSealError(
                f"The adapter in {adapter} was not trained for the model in {model}."
            ) from error
        if missing:
            raise LatentSealError(f"{adapter} lacks {len(missing)} weights, such as {min(missing)}.")
        network = adapted.merge_and_unload()
    return network.to("cpu", dtype).eval()
