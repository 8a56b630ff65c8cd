"""Read LPIPS's weights, running nothing that the files hold."""

import importlib.util
import pickle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from latentseal import assets
from latentseal.errors import LatentSealError

_CHECKPOINT = "alexnet.ckpt"
_TORCHVISION_LAYERS = (0, 3, 6, 8, 10)


class Layer(NamedTuple):
    kernel: Tensor
    bias: Tensor
    importance: Tensor
    """The learned weight of each channel's squared difference."""


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "numpy" and name in ("ndarray", "dtype"):
            return getattr(np, name)
        if module in ("numpy.core.multiarray", "numpy._core.multiarray") and name == "_reconstruct":
            return np.empty(0).__reduce__()[0]
        raise pickle.UnpicklingError(f"{module}.{name} is not part of an array")


def _from_checkpoint(path: Path) -> list[Layer]:
    with path.open("rb") as file:
        stored = _ArraysOnly(file).load()
    layers = []
    for index in range(len(_TORCHVISION_LAYERS)):
        trunk, head = stored["AlexNet_0"][f"Conv_{index}"], stored[f"NetLinLayer_{index}"]["Conv_0"]
        arrays = trunk["kernel"].transpose(3, 2, 0, 1), trunk["bias"], head["kernel"].ravel()
        layers.append(Layer(*map(torch.tensor, arrays)))
    return layers


def _importances() -> list[Tensor]:
    """Read LPIPS's own layers from its package if that is installed, as this needs no network."""
    spec = importlib.util.find_spec("lpips")
    installed = spec and spec.origin and Path(spec.origin).parent / "weights/v0.1/alex.pth"
    heads = torch.load(installed or assets.locate("lpips-heads"), "cpu", weights_only=True)
    return [head.ravel() for _, head in sorted(heads.items())]


def _from_torchvision(path: Path) -> list[Layer]:
    stored = torch.load(path, "cpu", weights_only=True)
    return [
        Layer(stored[f"features.{number}.weight"], stored[f"features.{number}.bias"], importance)
        for number, importance in zip(_TORCHVISION_LAYERS, _importances(), strict=True)
    ]


def join_with_heads(fetched: Path, out: Path) -> None:
    """Keep AlexNet's convolutions with LPIPS's own layers, in the layout that the asset has always had."""
    stored: dict[str, dict[str, Any]] = {"AlexNet_0": {}}
    for index, layer in enumerate(_from_torchvision(next(fetched.glob("*.pth")))):
        kernel, bias, importance = (tensor.detach().numpy() for tensor in layer)
        stored["AlexNet_0"][f"Conv_{index}"] = {"kernel": kernel.transpose(2, 3, 1, 0).copy(), "bias": bias}
        stored[f"NetLinLayer_{index}"] = {"Conv_0": {"kernel": importance.reshape(1, 1, -1, 1)}}
    (out / _CHECKPOINT).write_bytes(pickle.dumps(stored, protocol=4))


def read_layers(path: Path) -> list[Layer]:
    """`path` is the asset's folder or its file, or a file of torchvision's AlexNet weights."""
    file = path / _CHECKPOINT if path.is_dir() else path
    try:
        layers = _from_checkpoint(file) if file.name == _CHECKPOINT else _from_torchvision(file)
    except (OSError, EOFError, LookupError, RuntimeError, TypeError, pickle.UnpicklingError) as error:
        raise LatentSealError(f"{file} does not hold AlexNet's weights for LPIPS.") from error
    return [
        layer._replace(kernel=layer.kernel.contiguous(memory_format=torch.channels_last)) for layer in layers
    ]
