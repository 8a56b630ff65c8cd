"""LPIPS 0.1 (Zhang et al., 2018) on AlexNet.

For 12 megapixels, the `lpips` package needs 2.9 GB and this needs 0.4 GB. A search for a budget scores one
cover again and again: at 512x512 on an AMD EPYC, each score takes 263 ms of CPU time there, and 108 ms here.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from latentseal.metrics.image import StripMetric
from latentseal.metrics.lpips_weights import Layer, read_layers
from latentseal.protocols import Pixels
from latentseal.support.device import pick_device
from latentseal.support.strips import strips

_SHIFT, _SCALE = torch.tensor([-0.030, -0.088, -0.188]), torch.tensor([0.458, 0.448, 0.450])
# Each convolution's stride and padding, whether pooling comes before it, and the pixels between its outputs.
_GEOMETRY = ((4, 2, False, 4), (1, 2, True, 8), (1, 1, True, 16), (1, 1, False, 16), (1, 1, False, 16))
_MARGIN = 96


class Lpips(StripMetric):
    def __init__(self, weights: str | Path) -> None:
        self._device = pick_device()
        # A GPU convolves float32 at a lower precision, which is too coarse for a faint mark.
        self._dtype = torch.float64 if self._device.type == "cuda" else torch.float32
        self._layers = [Layer(*map(self._moved, layer)) for layer in read_layers(Path(weights))]

    def _moved(self, tensor: Tensor) -> Tensor:
        return tensor.to(self._device, self._dtype)

    def analyse(self, image: Pixels) -> Iterator[tuple[int, Tensor]]:
        """Each layer's number and its unit vectors of features, (rows, columns, channels)."""
        for outer, rows in strips(len(image), image.shape[1], _MARGIN):
            scaled = (torch.from_numpy(image[outer].astype(np.float32)) / 127.5 - 1 - _SHIFT) / _SCALE
            features = self._moved(scaled)[None].permute(0, 3, 1, 2)
            for index, (stride, padding, pooled, pitch) in enumerate(_GEOMETRY):
                layer = self._layers[index]
                features = functional.max_pool2d(features, 3, 2) if pooled else features
                features = functional.conv2d(features, layer.kernel, layer.bias, stride, padding).relu_()
                vectors = features[0].permute(1, 2, 0)[rows.start // pitch : -(-rows.stop // pitch)]
                yield index, vectors / (torch.linalg.vector_norm(vectors, dim=2, keepdim=True) + 1e-10)

    def compare(self, pairs: Iterable[tuple[tuple[int, Tensor], tuple[int, Tensor]]]) -> float:
        sums = np.zeros((len(self._layers), 2))
        for (index, cover), (_, image) in pairs:
            distances = (cover - image).square_() @ self._layers[index].importance
            sums[index] += distances.sum().item(), distances.numel()
        return float((sums[:, 0] / sums[:, 1]).sum())
