"""Halving, then Real-ESRGAN's compact network (Wang et al. 2021), which invents the lost detail."""

import io
import math
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from attacks.neural.layers import Weights, convolution, load
from attacks.neural.tiles import as_batch, as_image, as_levels, in_tiles
from attacks.valuemetric import Pixels

_DEPTH, _WIDTH, _ZOOM = 18, 64, 4
_HALF_PRECISION_TAG = (0x01306B47).to_bytes(4, "little")


def _network() -> nn.Sequential:
    layers = [convolution(3, _WIDTH)]
    for outputs in [_WIDTH] * (_DEPTH - 2) + [3 * _ZOOM**2]:
        layers += [nn.PReLU(_WIDTH), convolution(_WIDTH, outputs)]
    return nn.Sequential(*layers, nn.PixelShuffle(_ZOOM))


def _read_ncnn(file: Path) -> Weights:
    """ncnn stores the tensors in order, unnamed: kernels as float16 after a tag, the rest as float32."""
    stream, weights = io.BytesIO(file.read_bytes()), {}
    with torch.device("meta"):
        shapes = {name: value.shape for name, value in _network().state_dict().items()}
    for name, shape in shapes.items():
        kind = np.dtype("<f2" if len(shape) > 1 else "<f4")
        if len(shape) > 1 and stream.read(4) != _HALF_PRECISION_TAG:
            raise ValueError("A kernel is not in half precision.")
        values = np.frombuffer(stream.read(math.prod(shape) * kind.itemsize), kind)
        weights[name] = torch.from_numpy(values.astype(np.float32).reshape(shape))
    if stream.read(1):
        raise ValueError("The file holds a larger network.")
    return weights


class Upscaler:
    """`model` is the ncnn `.bin` file of realesr-animevideov3."""

    def __init__(self, model: str) -> None:
        self.network = load(_network, model, _read_ncnn)

    def __call__(self, image: Pixels, rng: Generator) -> Pixels:
        half = functional.interpolate(as_batch(image, 2), scale_factor=0.5, mode="bicubic", antialias=True)
        return as_image(self.double(half), image)

    def double(self, batch: Tensor) -> Tensor:
        return in_tiles(self._double, batch, reach=_DEPTH + 1, cell_in=1, cell_out=2)

    def _double(self, tile: Tensor) -> Tensor:
        """The network enlarges by 4, and the published model for 2 halves that again."""
        values = tile / 255
        large = self.network(values).add_(functional.interpolate(values, scale_factor=_ZOOM))
        return as_levels(functional.interpolate(large, scale_factor=2 / _ZOOM, mode="bicubic"))
