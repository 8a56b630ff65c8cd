"""The terms of the paper's objective, and one for bits. Images are (B, 3, H, W) in 0-1."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from latentseal.watermark.neural.jnd import luma


def cosine_loss(received: Tensor, sent: Tensor) -> Tensor:
    return 1 - F.cosine_similarity(received, sent).mean()


def cross_entropy(logits: Tensor, sent: Tensor) -> Tensor:
    return F.binary_cross_entropy_with_logits(logits, (sent > 0).float())


def yuv_loss(marked: Tensor, covers: Tensor) -> Tensor:
    """The mean squared error in BT.601 YUV."""
    change = marked - covers
    y = luma(change)
    return torch.cat([y, 0.49211 * (change[:, 2:] - y), 0.87728 * (change[:, :1] - y)], dim=1).square().mean()


def hinge_loss(cover_scores: Tensor, marked_scores: Tensor) -> Tensor:
    return (F.relu(1 - cover_scores).mean() + F.relu(1 + marked_scores).mean()) / 2


class Discriminator(nn.Module):
    """Scores each patch of the luma, higher where it looks unmarked."""

    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = [nn.Conv2d(1, 32, 4, stride=2, padding=1), nn.LeakyReLU(0.2)]
        for width, stride in ((32, 2), (64, 1)):
            layers += [
                nn.Conv2d(width, 2 * width, 4, stride, 1),
                nn.GroupNorm(4, 2 * width),
                nn.LeakyReLU(0.2),
            ]
        self.layers = nn.Sequential(*layers, nn.Conv2d(128, 1, 4, padding=1))
        for layer in self.layers:
            if isinstance(layer, nn.Conv2d):
                nn.init.normal_(layer.weight, std=0.02)

    def forward(self, images: Tensor) -> Tensor:
        return self.layers(2 * luma(images) - 1).float()
