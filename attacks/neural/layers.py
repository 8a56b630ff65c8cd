"""What the networks share: their convolution, and the loading of weights."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import torch
from torch import Tensor, nn

Weights = dict[str, Tensor]
Network = TypeVar("Network", bound=nn.Module)


def convolution(inputs: int, outputs: int, stride: int = 1, bias: bool = True) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=bias)


def read_checkpoint(file: Path) -> Weights:
    return torch.load(file, map_location="cpu", weights_only=True)


def load(
    build: Callable[[], Network], file: str, read: Callable[[Path], Weights] = read_checkpoint
) -> Network:
    """The network with the file's weights, laid out channels-last, which a CPU convolves fastest."""
    if not Path(file).is_file():
        raise FileNotFoundError(f"{file} is not a file of weights.")
    with torch.device("meta"):  # random initial weights would use up draws of torch's global generator
        network = build()
    try:
        network.load_state_dict(read(Path(file)), assign=True)
    except (RuntimeError, ValueError, TypeError, LookupError, EOFError, pickle.UnpicklingError) as error:
        raise ValueError(f"{file} does not hold this network's weights.") from error
    return network.to(torch.float32, memory_format=torch.channels_last).requires_grad_(False)
