"""The paper's autoencoder as a codec."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import torch

from latentseal.autoencoder.codec import LatentCodec
from latentseal.autoencoder.transformer.network import Network
from latentseal.autoencoder.transformer.trust import Trust, default_threshold
from latentseal.autoencoder.transformer.weights import load_network
from latentseal.protocols import Payloads, PayloadSpec
from latentseal.support.device import pick_device

SMALL_WEIGHTS = Path(__file__).with_name("small")
_BATCH_SIZE = 256


class TransformerAutoencoder:
    """An `Autoencoder` over a network that is in eval mode and on its device."""

    def __init__(self, network: Network) -> None:
        self.network, self.tokens = network, network.tokens
        self._greedy = network.greedy_decoder()

    def parameter_counts(self) -> dict[str, int]:
        return self.network.parameter_counts()

    def fit(self, text: str) -> str:
        """The network is lossy, so this tries the prefixes rather than counting tokens."""
        prefixes = self.tokens.prefixes(text)
        for group in (prefixes[:1], prefixes[1:]):
            for prefix, decoded in zip(group, self.decode(self.encode(group)), strict=True):
                if decoded == prefix:
                    return prefix
        return ""

    @torch.inference_mode()
    def encode(self, texts: Sequence[str]) -> Payloads:
        latents = np.empty((len(texts), self._greedy.width), np.float32)
        for rows in _batches(len(texts)):
            tokens = self.tokens.encode(texts[rows]).to(self._greedy.device)
            latents[rows] = self.network.encode(tokens).cpu().numpy()
        return latents

    def decode(self, latents: Payloads) -> list[str]:
        texts = []
        for rows in _batches(len(latents)):
            batch = torch.tensor(latents[rows], dtype=torch.float32)
            texts += self.tokens.decode(self._greedy(batch, self.tokens.steps))
        return texts


class TransformerCodec(LatentCodec):
    """`weights` is a folder made by `AutoencoderRecipe`, or one with the authors' autoencoder.ckpt.

    Null `weights` are those of `latentseal-small`. A null `threshold` is the one calibrated for the weights.
    So is `auto`, but for weights that have none it is the paper's.
    """

    def __init__(
        self,
        payload: PayloadSpec | None,
        weights: str | Path | None,
        backbone: str | Path | None = None,
        threshold: float | Literal["auto"] | None = "auto",
        two_sided: bool = True,
    ) -> None:
        folder = SMALL_WEIGHTS if weights is None else Path(weights)
        network = load_network(folder, backbone).to(pick_device())
        if threshold == "auto":
            threshold = default_threshold(folder)
        elif threshold is None:
            threshold = Trust.load(folder).threshold
        super().__init__(TransformerAutoencoder(network), payload, threshold=threshold, two_sided=two_sided)


def _batches(count: int) -> list[slice]:
    return [slice(start, start + _BATCH_SIZE) for start in range(0, count, _BATCH_SIZE)]
