"""The channel for any network of the VideoSeal family: the paper's, VideoSeal 1.0, PixelSeal, ChunkySeal."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from latentseal.errors import LatentSealError
from latentseal.protocols import Payloads, Pixels
from latentseal.support.device import pick_device
from latentseal.watermark.neural.checkpoint import load_watermarker
from latentseal.watermark.neural.networks import RELEASED_STRENGTH, add_pattern


class NeuralChannel:
    """`weights` is a checkpoint in VideoSeal's layout, or a model folder that holds one."""

    def __init__(self, weights: str, batch_size: int = 16, stem_stride: int = 4) -> None:
        if batch_size < 1:
            raise LatentSealError(f"batch_size must be at least 1, not {batch_size}.")
        self._weights = weights
        self.batch_size = batch_size
        self._device = pick_device()
        self._network = load_watermarker(weights, stem_stride=stem_stride).to(self._device)

    def _tensor(self, pixels: Pixels) -> Tensor:
        planes = torch.from_numpy(pixels.transpose(2, 0, 1).copy())
        return planes.to(self._device)[None].float().div_(255)

    def _squares(self, images: Sequence[Pixels], start: int) -> Tensor:
        batch = images[start : start + self.batch_size]
        return torch.cat([self._network.to_square(self._tensor(pixels)) for pixels in batch])

    def _check(self, payloads: Payloads) -> None:
        shape = self._network.shape
        size, bits = shape.payload_size, shape.payload_kind == "bits"
        if payloads.shape[1] != size or (bits and (np.abs(payloads) != 1).any()):
            raise LatentSealError(
                f"{self._weights} needs `payload: {{kind: {shape.payload_kind}, size: {size}}}` on its card."
            )

    @torch.inference_mode()
    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[NDArray]:
        """Neither rounded nor clipped, so scaling to `psnr` is the same as choosing VideoSeal's strength."""
        self._check(payloads)
        sent = torch.tensor(payloads, dtype=torch.float32, device=self._device)
        marked = []
        for start in range(0, len(images), self.batch_size):
            patterns = self._network.draw(self._squares(images, start), sent[start : start + self.batch_size])
            for index, pattern in enumerate(patterns, start):
                image = add_pattern(self._tensor(images[index]), pattern[None], RELEASED_STRENGTH)
                marked.append(image[0].mul_(255).permute(1, 2, 0).cpu().numpy())
        return marked

    @torch.inference_mode()
    def extract(self, images: Sequence[Pixels]) -> Payloads:
        soft = np.empty((len(images), self._network.shape.payload_size), np.float32)
        for start in range(0, len(images), self.batch_size):
            soft[start : start + self.batch_size] = (
                self._network.read(self._squares(images, start)).cpu().numpy()
            )
        return soft
