"""Regeneration by TAEF2, Ollin Boer Bohan's small autoencoder for the latents of FLUX.2."""

from numpy.random import Generator
from torch import Tensor, nn

from attacks.neural.layers import convolution, load
from attacks.neural.tiles import as_batch, as_image, as_levels, in_tiles
from attacks.valuemetric import Pixels

_WIDTH, _LATENT, _CELL = 64, 32, 8
_REACH = 9  # in cells, of the layers above the latent's resolution


class _Block(nn.Module):
    """The attributes bear the checkpoint's names."""

    def __init__(self, normalised: bool = False) -> None:
        super().__init__()
        first, second, third = (convolution(_WIDTH, _WIDTH) for _ in range(3))
        self.conv = nn.Sequential(first, nn.ReLU(inplace=True), second, nn.ReLU(inplace=True), third)
        self.pool = _normalising_branch() if normalised else None

    def forward(self, values: Tensor) -> Tensor:
        if self.pool is not None:
            values = self.pool(values).add_(values)
        return self.conv(values).add_(values).relu_()


def _normalising_branch() -> nn.Sequential:
    wide = 4 * _WIDTH
    widen, narrow = nn.Conv2d(_WIDTH, wide, 1, bias=False), nn.Conv2d(wide, _WIDTH, 1, bias=False)
    return nn.Sequential(widen, nn.GroupNorm(4, wide), nn.ReLU(inplace=True), narrow)


class _SoftLimit(nn.Module):
    def forward(self, latent: Tensor) -> Tensor:
        return 3 * (latent / 3).tanh()


def _encoder() -> nn.Sequential:
    layers = [convolution(3, _WIDTH), _Block()]
    for smallest in (False, False, True):
        layers += [convolution(_WIDTH, _WIDTH, stride=2, bias=False), *(_Block(smallest) for _ in range(3))]
    return nn.Sequential(*layers, convolution(_WIDTH, _LATENT))


def _decoder() -> nn.Sequential:
    layers = [_SoftLimit(), convolution(_LATENT, _WIDTH), nn.ReLU(inplace=True)]
    for smallest in (True, False, False):
        layers += [_Block(smallest) for _ in range(3)]
        layers += [nn.Upsample(scale_factor=2), convolution(_WIDTH, _WIDTH, bias=False)]
    return nn.Sequential(*layers, _Block(), convolution(_WIDTH, 3))


class Regeneration:
    """`encoder` and `decoder` are the two checkpoints."""

    def __init__(self, encoder: str, decoder: str) -> None:
        down, up = load(_encoder, encoder), load(_decoder, decoder)
        # The middle normalises over the whole image, so it cannot run in tiles. It has 1/64 of the pixels.
        self.shrink, self.middle, self.enlarge = down[:11], nn.Sequential(*down[11:], *up[:6]), up[6:]

    def __call__(self, image: Pixels, rng: Generator) -> Pixels:
        small = in_tiles(self._shrink, as_batch(image, _CELL), reach=_REACH, cell_in=_CELL, cell_out=1)
        redrawn = in_tiles(self._enlarge, self.middle(small), reach=_REACH, cell_in=1, cell_out=_CELL)
        return as_image(redrawn, image)

    def _shrink(self, tile: Tensor) -> Tensor:
        return self.shrink(tile / 255)

    def _enlarge(self, tile: Tensor) -> Tensor:
        return as_levels(self.enlarge(tile))
