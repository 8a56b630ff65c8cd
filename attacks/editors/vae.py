"""Regeneration by the compression VAE of Ballé et al. (2018), CompressAI's `bmshj2018-factorized`.

CompressAI itself requires NumPy 1, so it cannot be installed beside this project.
"""

from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

from attacks.editors.editor import Editor

# Each transform is four convolutions, with a divisive normalisation between each two.
CONVOLUTIONS = (0, 2, 4, 6)
MEDIANS = "entropy_bottleneck.quantiles"
# CompressAI stores a normalisation's weights as the square roots of their sums with this.
_PEDESTAL = 2.0**-36
_SMALLEST_BETA = 1e-6


class VaeRegeneration(Editor):
    """`model` is a checkpoint, or a folder with one. The quality is the checkpoint's; nothing is random."""

    def __init__(self, model: str, size: int) -> None:
        super().__init__(size)
        files = [Path(model)] if Path(model).is_file() else list(Path(model).glob("*.pth.tar"))
        if len(files) != 1:
            raise FileNotFoundError(f"{model} is neither a checkpoint nor a folder with one .pth.tar file.")
        state = torch.load(files[0], map_location=self.device, weights_only=True)
        self.weights = {name.removeprefix("module."): value for name, value in state.items()}
        if {name.partition(".")[0] for name in self.weights} != {"g_a", "g_s", "entropy_bottleneck"}:
            raise ValueError(f"{files[0]} is not a bmshj2018-factorized checkpoint.")

    def edit(self, image: Image.Image, rng: np.random.Generator) -> Image.Image:
        values = torch.from_numpy(np.array(image)).to(self.device).permute(2, 0, 1)[None] / 255
        for index in CONVOLUTIONS:
            values = functional.conv2d(values, *self._convolution("g_a", index), stride=2, padding=2)
            if index != CONVOLUTIONS[-1]:
                values = values / self._divisor(values, f"g_a.{index + 1}")
        medians = self.weights[MEDIANS][:, :, 1:2]
        values = (values - medians).round() + medians
        for index in CONVOLUTIONS:
            values = functional.conv_transpose2d(
                values, *self._convolution("g_s", index), stride=2, padding=2, output_padding=1
            )
            if index != CONVOLUTIONS[-1]:
                values = values * self._divisor(values, f"g_s.{index + 1}")
        return Image.fromarray((values[0].permute(1, 2, 0).clamp(0, 1) * 255).round().byte().cpu().numpy())

    def _convolution(self, transform: str, index: int) -> tuple[Tensor, Tensor]:
        return self.weights[f"{transform}.{index}.weight"], self.weights[f"{transform}.{index}.bias"]

    def _divisor(self, values: Tensor, layer: str) -> Tensor:
        """√(β + γ·x²), across channels."""
        beta, gamma = (
            self.weights[f"{layer}.{name}"].clamp(min=0).square() - _PEDESTAL for name in ("beta", "gamma")
        )
        mixing = gamma.clamp(min=0)[..., None, None]
        return functional.conv2d(values.square(), mixing, beta.clamp(min=_SMALLEST_BETA)).sqrt()
