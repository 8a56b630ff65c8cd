"""The encoder and the decoder together."""

from pathlib import Path

import torch
from peft import LoraConfig, inject_adapter_in_model
from torch import Tensor, nn
from torch.nn import functional
from transformers import ModernBertConfig, ModernBertModel

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.decoder import Decoder
from latentseal.autoencoder.transformer.greedy import GreedyDecoder
from latentseal.autoencoder.transformer.tokens import MessageTokens
from latentseal.errors import LatentSealError


class Network(nn.Module):
    """Of ModernBERT only the LoRA adapters train. Unless `pretrained`, its own weights are not read."""

    def __init__(self, architecture: Architecture, backbone: Path, pretrained: bool = True) -> None:
        super().__init__()
        self.architecture = architecture
        self.tokens = MessageTokens(backbone, architecture.tokens)
        adapters = LoraConfig(
            r=architecture.lora_rank,
            lora_alpha=architecture.lora_alpha,
            target_modules=list(architecture.lora_targets),
        )
        self.encoder = inject_adapter_in_model(adapters, _modernbert(backbone, pretrained))
        encoder_width = self.encoder.config.hidden_size
        width = architecture.latent or encoder_width
        if width % architecture.heads:
            raise LatentSealError(f"{architecture.heads} heads cannot share the encoder's width, {width}.")
        self.pooling = nn.Linear(encoder_width, 1, bias=False) if architecture.pooling == "learned" else None
        self.projection = nn.Linear(encoder_width, width) if architecture.latent else nn.Identity()
        self.decoder = Decoder(architecture, self.tokens.vocabulary, width)

    def encode(self, tokens: Tensor) -> Tensor:
        """(batch, length) -> float32 unit vectors, (batch, width)."""
        present = tokens != self.tokens.pad
        states = self.encoder(input_ids=tokens, attention_mask=present).last_hidden_state
        if self.architecture.pooling == "cls":
            pooled = states[:, 0]
        else:
            scores = self.pooling(states)[..., 0] if self.pooling else torch.zeros_like(states[..., 0])
            pooled = (scores.masked_fill(~present, -torch.inf).softmax(1)[..., None] * states).sum(1)
        return functional.normalize(self.projection(pooled).float(), dim=1)

    def greedy_decoder(self) -> GreedyDecoder:
        return GreedyDecoder(self.decoder, self.tokens.start, self.tokens.end)


def _modernbert(folder: Path, pretrained: bool) -> ModernBertModel:
    for name in ("config.json", "model.safetensors") if pretrained else ("config.json",):
        if not (folder / name).is_file():
            raise LatentSealError(f"{folder} is not a ModernBERT folder: it has no {name}.")
    config = ModernBertConfig.from_pretrained(folder, attn_implementation="sdpa")
    if pretrained:
        return ModernBertModel.from_pretrained(folder, config=config, dtype=torch.float32)
    return ModernBertModel(config)
