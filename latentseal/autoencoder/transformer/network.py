"""The encoder and the decoder together."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.decoder import Decoder
from latentseal.autoencoder.transformer.encoder import ScratchEncoder
from latentseal.autoencoder.transformer.greedy import GreedyDecoder
from latentseal.autoencoder.transformer.tokens import MessageTokens
from latentseal.errors import LatentSealError


class Network(nn.Module):
    """Of ModernBERT only the LoRA adapters train. Unless `pretrained`, its own weights are not read.

    An encoder from scratch takes only the tokenizer from the folder `backbone`.
    """

    def __init__(self, architecture: Architecture, backbone: Path, pretrained: bool = True) -> None:
        super().__init__()
        self.architecture = architecture
        self.encoder: nn.Module
        if architecture.from_scratch and architecture.latent:
            encoder_width = architecture.latent
            self.encoder = ScratchEncoder(architecture, encoder_width)
        else:
            # Its libraries take seconds to import.
            from latentseal.autoencoder.transformer.backbone import adapted_modernbert

            self.encoder, encoder_width = adapted_modernbert(architecture, backbone, pretrained)
        self.tokens = MessageTokens(backbone, architecture.tokens)
        width = architecture.latent or encoder_width
        if width % architecture.heads:
            raise LatentSealError(f"{architecture.heads} heads cannot share the encoder's width, {width}.")
        self.pooling = nn.Linear(encoder_width, 1, bias=False) if architecture.pooling == "learned" else None
        self.projection = nn.Linear(encoder_width, width) if architecture.latent else nn.Identity()
        self.decoder = Decoder(architecture, self.tokens.vocabulary, width)
        if self.decoder.places:
            self._open_a_path(self.decoder.places.rank)

    @torch.no_grad()
    def _open_a_path(self, rank: int) -> None:
        """Start the matrices between a token and its logit as the identity; random ones align slowly."""
        assert isinstance(self.encoder, ScratchEncoder) and isinstance(self.projection, nn.Linear)
        gather, write = self.encoder.last_values()
        cross = self.decoder.stack.layers[0].multihead_attn
        read, recall = cross.in_proj_weight[2 * self.decoder.width :], cross.out_proj.weight
        # The two gains let what is added to a state outweigh the state.
        for matrix, gain in ((gather, 1), (write, 4), (self.projection.weight, 1), (read, 1), (recall, 2)):
            nn.init.eye_(matrix).mul_(gain)
        # Of equal length, so that a token's own logit is the largest.
        codes = self.decoder.output.weight[:, :rank]
        codes.copy_(2 * functional.normalize(torch.randn_like(codes)))

    def encode(self, tokens: Tensor) -> Tensor:
        """(batch, length) -> float32 unit vectors, (batch, width)."""
        present = tokens != self.tokens.pad
        if self.architecture.from_scratch:
            embeddings, places = functional.embedding(tokens, self.decoder.output.weight), self.decoder.places
            states = self.encoder(places.write(embeddings) if places else embeddings, present)
        else:
            states = self.encoder(
                tokens, _masks(self.encoder.config.sliding_window, present)
            ).last_hidden_state
        if self.architecture.pooling == "cls":
            pooled = states[:, 0]
        else:
            scores = self.pooling(states)[..., 0] if self.pooling else torch.zeros_like(states[..., 0])
            pooled = (scores.masked_fill(~present, -torch.inf).softmax(1)[..., None] * states).sum(1)
        return functional.normalize(self.projection(pooled).float(), dim=1)

    def parameter_counts(self) -> dict[str, int]:
        total, decoder = (sum(map(torch.numel, part.parameters())) for part in (self, self.decoder))
        return {"encoder": total - decoder, "decoder": decoder}

    def greedy_decoder(self) -> GreedyDecoder:
        return GreedyDecoder(self.decoder, self.tokens.start, self.tokens.end)


def _masks(window: int, present: Tensor) -> dict[str, Tensor]:
    """ModernBERT's. Left to build them, it would ask the GPU whether there is padding, and wait to hear."""
    places = torch.arange(present.shape[1], device=present.device)
    full = present[:, None, None].expand(-1, -1, len(places), -1)
    return {"full_attention": full, "sliding_attention": full & ((places - places[:, None]).abs() <= window)}
