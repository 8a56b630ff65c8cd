"""FFDNet (Zhang, Zuo and Zhang 2018), a denoiser that is told how much noise to remove."""

from pathlib import Path

from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from attacks.neural.layers import Weights, convolution, load, read_checkpoint
from attacks.neural.tiles import as_batch, as_image, as_levels, in_tiles
from attacks.valuemetric import Pixels

_DEPTH, _WIDTH = 12, 96
_STRONGEST = 75  # the most noise that it was trained on


def _network() -> nn.Sequential:
    layers = [convolution(13, _WIDTH)]
    for outputs in [_WIDTH] * (_DEPTH - 2) + [12]:
        layers += [nn.ReLU(inplace=True), convolution(_WIDTH, outputs)]
    return nn.Sequential(*layers)


def _read(file: Path) -> Weights:
    return {name.removeprefix("model."): value for name, value in dict(read_checkpoint(file)).items()}


class Denoiser:
    """`model` is the colour checkpoint, and `sigma` the noise that it assumes, on 0-255."""

    def __init__(self, model: str, sigma: float) -> None:
        if not 1 <= sigma <= _STRONGEST:
            raise ValueError(f"sigma must be from 1 to {_STRONGEST} on the scale from 0 to 255, not {sigma}.")
        self.network, self.sigma = load(_network, model, _read), sigma

    def __call__(self, image: Pixels, rng: Generator) -> Pixels:
        clean = in_tiles(self._denoise, as_batch(image, 2), reach=_DEPTH, cell_in=2, cell_out=2)
        return as_image(clean, image)

    def _denoise(self, tile: Tensor) -> Tensor:
        planes = functional.pixel_unshuffle(tile / 255, 2)
        with_sigma = functional.pad(planes, (0, 0, 0, 0, 0, 1), value=self.sigma / 255)
        return as_levels(functional.pixel_shuffle(self.network(with_sigma), 2))
