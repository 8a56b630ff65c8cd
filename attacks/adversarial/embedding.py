"""WAVES's embedding attack (An et al., 2024): push an image's ResNet-18 features away."""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional
from torchvision.models import resnet18
from torchvision.transforms.functional import normalize

from attacks.adversarial import WAVES_STEPS
from attacks.neural.layers import Weights, load
from attacks.valuemetric import Pixels

_SIDE = 224
_MEAN, _DEVIATION = [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]
_WAVES_STEP = 0.05
"""As a share of epsilon."""
_LEAST_TRAVEL = 2.5
"""In epsilons. Few steps are made longer, so that they can still cross the ball (Madry et al., 2018)."""


def _network() -> nn.Module:
    network = resnet18()
    network.fc = nn.Identity()
    return network


def _read(file: Path) -> Weights:
    try:
        return {name: value for name, value in load_file(file).items() if not name.startswith("fc.")}
    except SafetensorError as error:
        raise ValueError(str(error)) from error


class EmbeddingAttack:
    """Projected gradient ascent within `epsilon` levels of 255. `model` is a folder of timm's ResNet-18."""

    def __init__(self, model: str, epsilon: float, steps: int = WAVES_STEPS, device: str = "cpu") -> None:
        if epsilon < 0 or steps < 1:
            raise ValueError("epsilon must be at least 0, and steps at least 1.")
        if 0 < epsilon < 1:
            raise ValueError(f"epsilon is on the scale from 0 to 255, so {epsilon} is under one level.")
        self.network = load(_network, str(Path(model, "model.safetensors")), _read).to(device).eval()
        self.epsilon, self.steps, self.device = epsilon, steps, device

    def features(self, levels: Tensor) -> Tensor:
        small = functional.interpolate(levels / 255, (_SIDE, _SIDE), mode="bilinear", antialias=True)
        return self.network(normalize(small, _MEAN, _DEVIATION))

    def __call__(self, image: Pixels, rng: Generator) -> Pixels:
        marked = self._batch(image)
        low, high = (marked - self.epsilon).clamp(min=0), (marked + self.epsilon).clamp(max=255)
        step = self.epsilon * max(_WAVES_STEP, _LEAST_TRAVEL / self.steps)
        start = self.features(marked)
        # The gradient is zero at the image itself.
        levels = self._batch(image + rng.uniform(-self.epsilon, self.epsilon, image.shape)).clamp(low, high)
        with torch.enable_grad():
            for _ in range(self.steps):
                distance = functional.mse_loss(self.features(levels.requires_grad_()), start)
                (gradient,) = torch.autograd.grad(distance, levels)
                levels = (levels.detach() + step * gradient.sign()).clamp(low, high)
        return levels[0].permute(1, 2, 0).round().byte().cpu().numpy()

    def _batch(self, image: np.ndarray) -> Tensor:
        return torch.tensor(image, dtype=torch.float32, device=self.device)[None].permute(0, 3, 1, 2)
