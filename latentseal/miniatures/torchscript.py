"""Tiny TorchScript networks with the interface of the authors' release. Their weights are random."""

import warnings
from pathlib import Path

import torch
from torch import Tensor, nn

from latentseal.support.files import atomic_path
from latentseal.watermark.neural.released import DECODER_FILE, DIMENSION, ENCODER_FILE


class _Encoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.spread = nn.Linear(DIMENSION, 16 * 16, bias=False)
        self.blend = nn.Conv2d(4, 3, 3, padding=1)

    def forward(self, images: Tensor, vectors: Tensor) -> Tensor:
        # Both networks name a GPU, as the released graphs do, so that loading has to undo it.
        tile = 16 * self.spread(vectors.to(torch.device("cuda:0"))).view(-1, 1, 16, 16)
        return images + 0.2 * self.blend(torch.cat([images, tile.repeat(1, 1, 16, 16)], dim=1)).tanh()


class _Decoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.patches = nn.Conv2d(3, DIMENSION, 16, stride=16)

    def forward(self, images: Tensor) -> Tensor:
        return self.patches(images.to(torch.device("cuda:0"))).tanh().mean(dim=(2, 3))


def write_miniature_release(folder: Path) -> None:
    for name, network in ((ENCODER_FILE, _Encoder()), (DECODER_FILE, _Decoder())):
        with (
            atomic_path(folder / name) as path,
            warnings.catch_warnings(action="ignore", category=FutureWarning),
        ):
            path.write_bytes(torch.jit.script(network).save_to_buffer())
