"""Greedy decoding, one token of work per step.

It gives the tokens of the plain loop, unless two logits tie to within rounding.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from latentseal.autoencoder.transformer.decoder import Decoder

# Dropping finished rows copies the caches, so it waits until this share of the rows is finished.
_FINISHED_SHARE = 0.25
_USUAL_BATCH = 128


class _Affine:
    """A linear layer. On a CPU it calls oneDNN as torch.compile would, which can halve the time."""

    def __init__(self, weight: Tensor, bias: Tensor | None) -> None:
        self.weight, self.bias = weight.detach(), None if bias is None else bias.detach()
        if weight.is_cpu and torch.backends.mkldnn.is_available():
            self.weight = torch.ops.mkldnn._reorder_linear_weight(self.weight, _USUAL_BATCH)

    def __call__(self, rows: Tensor) -> Tensor:
        if self.weight.is_mkldnn:
            return torch.ops.mkldnn._linear_pointwise(rows, self.weight, self.bias, "none", [], "")
        return functional.linear(rows, self.weight, self.bias)


class _Layer:
    """One step of a `TransformerDecoderLayer`."""

    def __init__(self, layer: nn.TransformerDecoderLayer) -> None:
        attention = layer.self_attn
        self.heads = attention.num_heads
        self.attention_in = _Affine(attention.in_proj_weight, attention.in_proj_bias)
        self.attention_out, self.widen, self.narrow = (
            _Affine(linear.weight, linear.bias)
            for linear in (attention.out_proj, layer.linear1, layer.linear2)
        )
        self.norms = [
            (norm.normalized_shape, norm.weight, norm.bias, norm.eps)
            for norm in (layer.norm1, layer.norm2, layer.norm3)
        ]

    def __call__(self, state: Tensor, from_latents: Tensor, cache: Tensor, step: int) -> Tensor:
        """`state` is (batch, width); `cache` is (batch, keys and values, heads, steps, head width)."""
        projected = self.attention_in(state).view(len(state), 3, self.heads, 1, -1)
        cache[:, :, :, step : step + 1] = projected[:, 1:]
        keys, values = cache[:, :, :, : step + 1].unbind(1)
        attended = functional.scaled_dot_product_attention(projected[:, 0], keys, values).flatten(1)
        state = torch.layer_norm(self.attention_out(attended).add_(state), *self.norms[0])
        state = torch.layer_norm(state.add_(from_latents), *self.norms[1])
        return torch.layer_norm(self.narrow(self.widen(state).relu_()).add_(state), *self.norms[2])


class GreedyDecoder:
    """The tokens of running `decoder` on ever longer prefixes. A snapshot: rebuild it after training."""

    def __init__(self, decoder: Decoder, start: int, end: int | None) -> None:
        """With no `end` token, every row runs for all its steps."""
        self.decoder, self.start, self.end = decoder, start, end
        self.width, self.device = decoder.width, decoder.output.weight.device
        self._layers = [_Layer(layer) for layer in decoder.stack.layers]
        self._output = _Affine(decoder.output.weight, decoder.output.bias)

    @torch.inference_mode()
    def __call__(self, latents: Tensor, steps: int) -> Tensor:
        """(batch, width) -> the (batch, steps) tokens after the start; a row that ends repeats its end."""
        latents = latents.to(self.device)
        count, heads = len(latents), self.decoder.architecture.heads
        from_latents = torch.stack(self.decoder.read_latents(latents))
        caches = latents.new_empty(len(self._layers), count, 2, heads, steps, self.width // heads)
        decoded = torch.full((count, steps), self.end or 0, device=self.device)
        rows = torch.arange(count, device=self.device)
        tokens = torch.full_like(rows, self.start)
        finished = torch.zeros_like(rows, dtype=torch.bool)
        for step, position in enumerate(torch.arange(steps, device=self.device)):
            state = self.decoder.embed(tokens, position)
            recalled = self.decoder.recall(from_latents, position[None])[:, :, 0]
            for layer, constant, cache in zip(self._layers, recalled, caches, strict=True):
                state = layer(state, constant, cache, step)
            tokens = _argmax(self._output(state))
            if self.end is not None:
                finished |= tokens == self.end
                tokens.masked_fill_(finished, self.end)
            decoded[rows, step] = tokens
            if self.end is not None and int(finished.sum()) >= _FINISHED_SHARE * len(rows):
                going = (~finished).nonzero()[:, 0]
                if not len(going):
                    break
                rows, tokens, finished = rows[going], tokens[going], finished[going]
                from_latents, caches = from_latents.index_select(1, going), caches.index_select(1, going)
        return decoded


def _argmax(logits: Tensor) -> Tensor:
    # On a CPU, NumPy's is vectorised and torch's is not.
    return torch.from_numpy(logits.numpy().argmax(1)) if logits.is_cpu else logits.argmax(1)
