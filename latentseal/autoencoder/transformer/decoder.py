"""The decoder, in the form that trains. `greedy` holds the form that generates."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from latentseal.autoencoder.transformer.architecture import Architecture


class Places(nn.Module):
    """A positional encoding that gives each position a learned subspace, in place of an added vector.

    The subspaces start at random, and overlap; training moves them apart. [CLS] has place 0.
    """

    def __init__(self, count: int, rank: int, width: int) -> None:
        super().__init__()
        self.rank, self.width = rank, width
        self.bases = nn.Parameter(torch.randn(count, rank, width) * width**-0.5)

    def write(self, embeddings: Tensor) -> Tensor:
        """(batch, length, width): the first `rank` coordinates of each token, in its place's subspace."""
        return torch.einsum("blr,lrw->blw", embeddings[..., : self.rank], self.bases[: embeddings.shape[1]])

    def read(self, vectors: Tensor, places: Tensor) -> Tensor:
        """(..., width) -> (..., len(places), width): each place's part, in the first `rank` coordinates."""
        parts = torch.einsum("...w,lrw->...lr", vectors, self.bases[places])
        return functional.pad(parts * (self.width / self.rank) ** 0.5, (0, self.width - self.rank))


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
        self.positions = None
        if architecture.positions == "learned":
            self.positions = nn.Embedding(architecture.tokens + 1, width)
            nn.init.normal_(self.positions.weight, std=width**-0.5)
        rank = architecture.from_scratch and architecture.from_scratch.place_rank
        self.places = Places(architecture.tokens + 2, rank, width) if rank else None

    def recall(self, from_latents: Tensor, positions: Tensor) -> Tensor:
        """What the cross-attention, (..., width), adds at each position: (..., len(positions), width)."""
        if self.places:
            return self.places.read(from_latents, positions + 1)  # The place of the token to come.
        return from_latents[..., None, :].expand(*from_latents.shape[:-1], len(positions), -1)

    def embed(self, tokens: Tensor, positions: Tensor) -> Tensor:
        """The first layer's input; `positions` broadcasts against `tokens`."""
        vectors = self.embedding(tokens)
        if self.positions:
            vectors = vectors + self.positions(positions)
        if self.architecture.scaled_embeddings:
            vectors = vectors * math.sqrt(self.width)
        if self.architecture.positions is True:
            vectors = vectors + sinusoids(positions, self.width)
        return vectors

    def read_latents(self, latents: Tensor) -> list[Tensor]:
        """Each layer's cross-attention. Its memory is one vector, so no query can change the result."""
        if self.architecture.scaled_latent or self.architecture.from_scratch:
            latents = latents * math.sqrt(self.width)  # As large as the states, so that it is heard at once.
        values = slice(2 * self.width, None)
        return [
            cross.out_proj(
                functional.linear(latents, cross.in_proj_weight[values], cross.in_proj_bias[values])
            )
            for cross in (layer.multihead_attn for layer in self.stack.layers)
        ]

    def forward(self, latents: Tensor, tokens: Tensor) -> Tensor:
        """(batch, width) and (batch, length) -> logits of each next token, (batch, length, vocabulary)."""
        return self.output(self.last_states(latents, tokens))

    def last_states(self, latents: Tensor, tokens: Tensor) -> Tensor:
        """What the output layer reads: (batch, length, width)."""
        positions = torch.arange(tokens.shape[1], device=tokens.device)
        states = self.dropout(self.embed(tokens, positions))
        for layer, from_latents in zip(self.stack.layers, self.read_latents(latents), strict=True):
            states = layer.norm1(states + layer.dropout1(_attend_to_earlier(layer.self_attn, states)))
            states = layer.norm2(states + layer.dropout2(self.recall(from_latents, positions)))
            widened = layer.dropout(layer.linear1(states).relu())
            states = layer.norm3(states + layer.dropout3(layer.linear2(widened)))
        return states


def _attend_to_earlier(attention: nn.MultiheadAttention, states: Tensor) -> Tensor:
    """Padding follows the message, so this hides it too."""
    projected = functional.linear(states, attention.in_proj_weight, attention.in_proj_bias)
    query, key, value = (
        part.transpose(1, 2) for part in projected.unflatten(2, (3, attention.num_heads, -1)).unbind(2)
    )
    dropout = attention.dropout if attention.training else 0
    attended = functional.scaled_dot_product_attention(query, key, value, dropout_p=dropout, is_causal=True)
    return attention.out_proj(attended.transpose(1, 2).flatten(2))


def sinusoids(positions: Tensor, width: int) -> Tensor:
    """Interleaved sines and cosines, (*positions.shape, width). Position 0 is all zeros."""
    rates = 10_000 ** (-torch.arange(0, width, 2, device=positions.device) / width)
    angles = positions[..., None] * rates
    waves = torch.stack([angles.sin(), angles.cos()], dim=-1).flatten(-2)[..., :width]
    return waves * (positions[..., None] > 0)
