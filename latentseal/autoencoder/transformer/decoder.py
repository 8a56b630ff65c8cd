"""The decoder, in the form that trains. `greedy` holds the form that generates."""

import math

import torch
from torch import Tensor, nn

from latentseal.autoencoder.transformer.architecture import Architecture


class Decoder(nn.Module):
    """A post-norm Transformer decoder whose memory is the latent."""

    def __init__(self, architecture: Architecture, vocabulary: int, width: int) -> None:
        super().__init__()
        self.architecture, self.width = architecture, width
        self.embedding = nn.Embedding(vocabulary, width)
        self.dropout = nn.Dropout(architecture.dropout)
        layer = nn.TransformerDecoderLayer(
            width, architecture.heads, 4 * architecture.hidden, architecture.dropout, batch_first=True
        )
        self.stack = nn.TransformerDecoder(layer, architecture.layers)
        self.output = nn.Linear(width, vocabulary, bias=not architecture.tied_output)
        if architecture.scaled_embeddings or architecture.tied_output:
            # Scaled embeddings and tied logits then start with unit variance.
            nn.init.normal_(self.embedding.weight, std=width**-0.5)
        if architecture.tied_output:
            self.output.weight = self.embedding.weight

    def embed(self, tokens: Tensor, positions: Tensor) -> Tensor:
        """The first layer's input; `positions` broadcasts against `tokens`."""
        vectors = self.embedding(tokens)
        if self.architecture.scaled_embeddings:
            vectors = vectors * math.sqrt(self.width)
        if self.architecture.positions:
            vectors = vectors + sinusoids(positions, self.width)
        return vectors

    def forward(self, latents: Tensor, tokens: Tensor) -> Tensor:
        """(batch, width) and (batch, length) -> logits of each next token, (batch, length, vocabulary)."""
        length = tokens.shape[1]
        inputs = self.dropout(self.embed(tokens, torch.arange(length, device=tokens.device)))
        memory = latents[:, None].expand(-1, length, -1)
        # Padding follows the message, so the causal mask hides it too.
        mask = nn.Transformer.generate_square_subsequent_mask(length, tokens.device)
        return self.output(self.stack(inputs, memory, tgt_mask=mask, tgt_is_causal=True))


def sinusoids(positions: Tensor, width: int) -> Tensor:
    """Interleaved sines and cosines, (*positions.shape, width). Position 0 is all zeros."""
    rates = 10_000 ** (-torch.arange(0, width, 2, device=positions.device) / width)
    angles = positions[..., None] * rates
    waves = torch.stack([angles.sin(), angles.cos()], dim=-1).flatten(-2)[..., :width]
    return waves * (positions[..., None] > 0)
