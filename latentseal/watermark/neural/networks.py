"""The U-Net that draws a mark and the ConvNeXt-V2 that reads it. Images are (B, 3, H, W) in 0-1."""

import math
from itertools import pairwise

import torch
from timm.layers import LayerNorm2d
from timm.models.convnext import ConvNeXt
from torch import Tensor, nn
from torch.nn import functional as F

from latentseal.protocols import PayloadSpec
from latentseal.watermark.neural.conventions import Conventions
from latentseal.watermark.neural.jnd import luma
from latentseal.watermark.neural.shape import NetworkShape

RELEASED_STRENGTH = 0.2


class Residual(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for width in (inputs, outputs):
            layers += [
                nn.Conv2d(width, outputs, 3, padding=1, bias=False),
                nn.BatchNorm2d(outputs),
                nn.ReLU(),
            ]
        self.body = nn.Sequential(*layers)
        self.shortcut = nn.Conv2d(inputs, outputs, 1)

    def forward(self, features: Tensor) -> Tensor:
        return self.body(features) + self.shortcut(features)


class Mix(nn.Module):
    """A mirrored 3x3 convolution, normalised over channels."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.filter = nn.Conv2d(inputs, outputs, 3, padding=1, padding_mode="reflect", bias=False)
        self.norm = LayerNorm2d(outputs, eps=1e-6)

    def forward(self, features: Tensor) -> Tensor:
        return self.norm(self.filter(features))


class Up(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.mix = Mix(2 * inputs, outputs)
        self.refine = Residual(outputs, outputs)

    def forward(self, features: Tensor, skip: Tensor) -> Tensor:
        joined = torch.cat([features, skip / math.sqrt(2)], dim=1)
        return self.refine(F.relu(self.mix(F.interpolate(joined, scale_factor=2, mode="bilinear"))))


class BitTable(nn.Module):
    """Rows 2k and 2k + 1 stand for bit k being off and on; a message is the sum of its rows."""

    def __init__(self, size: int, width: int) -> None:
        super().__init__()
        self.table = nn.Parameter(torch.randn(2 * size, width))

    def forward(self, payloads: Tensor) -> Tensor:
        chosen = torch.stack([payloads <= 0, payloads > 0], dim=2).flatten(1)
        return chosen.to(self.table.dtype) @ self.table


class VectorTable(nn.Module):
    def __init__(self, size: int, width: int) -> None:
        super().__init__()
        self.table = nn.Parameter(torch.randn(size, width))
        self.offset = nn.Parameter(torch.zeros(width))

    def forward(self, payloads: Tensor) -> Tensor:
        return payloads @ self.table + self.offset


class Embedder(nn.Module):
    def __init__(self, shape: NetworkShape) -> None:
        super().__init__()
        widths = shape.unet_widths
        joined = widths[-1] + shape.message_width
        table = BitTable if shape.payload_kind == "bits" else VectorTable
        self.message = table(shape.payload_size, shape.message_width)
        self.first = Residual(shape.planes, widths[0])
        self.downs = nn.ModuleList(
            nn.Sequential(nn.Conv2d(fine, coarse, 3, stride=2, padding=1), Residual(coarse, coarse))
            for fine, coarse in pairwise(widths)
        )
        self.bottleneck = nn.Sequential(*(Residual(joined, joined) for _ in range(shape.bottleneck_blocks)))
        self.ups = nn.ModuleList(Up(coarse, fine) for coarse, fine in pairwise([joined, *widths[-2::-1]]))
        self.last = nn.Conv2d(widths[0], shape.planes, 1)

    def forward(self, planes: Tensor, payloads: Tensor) -> Tensor:
        features = self.first(2 * planes - 1)
        skips = []
        for down in self.downs:
            features = down(features)
            skips.append(features)
        message = self.message(payloads).to(features.dtype)[:, :, None, None]
        skips[-1] = torch.cat([features, message.expand(-1, -1, *features.shape[2:])], dim=1)
        features = self.bottleneck(skips[-1])
        for up, skip in zip(self.ups, reversed(skips), strict=True):
            features = up(features, skip)
        return self.last(features).float().tanh()


class Extractor(nn.Module):
    def __init__(self, shape: NetworkShape) -> None:
        super().__init__()
        self.backbone = ConvNeXt(
            depths=shape.extractor_depths,
            dims=shape.extractor_widths,
            use_grn=True,
            ls_init_value=None,
            num_classes=0,
        )
        self.backbone.head = nn.Identity()
        self.backbone.stem[0].stride = (shape.stem_stride, shape.stem_stride)
        width = shape.extractor_widths[-1]
        self.mix = Mix(width, width)
        self.readout = nn.Linear(width, 1 + shape.payload_size)

    def forward(self, images: Tensor) -> Tensor:
        features = F.gelu(self.mix(self.backbone.forward_features(2 * images - 1)))
        # Output 0 is VideoSeal's "is it marked" logit, which no method here uses.
        return self.readout(features.mean(dim=(2, 3)))[:, 1:].float()


class Watermarker(nn.Module):
    """Both networks, for squares of their resolution."""

    def __init__(self, shape: NetworkShape) -> None:
        super().__init__()
        self.shape = shape
        self.embedder = Embedder(shape)
        self.extractor = Extractor(shape)
        self.conventions = Conventions(
            payload=PayloadSpec(shape.payload_kind, shape.payload_size),
            resolution=shape.resolution,
            embed_returns="change",
            strength=RELEASED_STRENGTH,
            attenuation="jnd",
        )

    def embed(self, squares: Tensor, payloads: Tensor) -> Tensor:
        """The pattern, in -1..1."""
        return self.embedder(luma(squares) if self.shape.planes == 1 else squares, payloads)

    def extract(self, squares: Tensor) -> Tensor:
        """Logits of the bits, or the vector on any scale."""
        return self.extractor(squares)


def for_vectors(network: Watermarker) -> Watermarker:
    """A network for unit vectors that draws for bits / sqrt(size) what `network` draws for the bits."""
    if network.shape.payload_kind == "vector":
        return network
    state = network.state_dict()
    off, on = state["embedder.message.table"].unflatten(0, (-1, 2)).unbind(dim=1)
    state["embedder.message.table"] = (on - off) / 2 * math.sqrt(network.shape.payload_size)
    state["embedder.message.offset"] = ((on + off) / 2).sum(dim=0)
    converted = Watermarker(network.shape.model_copy(update={"payload_kind": "vector"}))
    converted.load_state_dict(state)
    return converted.train(network.training)
