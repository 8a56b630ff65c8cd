"""Write weights, and read them without running any code that their file holds."""

import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save_file
from torch import Tensor

from latentseal.errors import LatentSealError
from latentseal.support.files import atomic_path

WEIGHTS_FILE = "model.safetensors"


def save_weights(state: Mapping[str, Tensor], path: Path) -> None:
    """Write a safetensors file, whole or not at all. Tied tensors are stored under each of their names."""
    copies = {
        name: tensor.detach().to("cpu", copy=True, memory_format=torch.contiguous_format)
        for name, tensor in state.items()
    }
    with atomic_path(path) as partial:
        save_file(copies, partial)


def read_weights(path: Path) -> Any:
    """The content of a safetensors file, or of a file of `torch.save`."""
    try:
        if path.suffix == ".safetensors":
            return load_file(path)
        return torch.load(path, map_location="cpu", weights_only=True, mmap=is_zipfile(path))
    except (RuntimeError, OSError, EOFError, pickle.UnpicklingError, SafetensorError) as error:
        cause = str(error).partition("\n")[0] or "it is cut short"
        raise LatentSealError(f"{path} cannot be read as weights: {cause}") from error


def require_weights(path: Path, state: Mapping[str, Tensor], wanted: Mapping[str, Tensor]) -> None:
    faults = {
        "lacks": [name for name in wanted if name not in state],
        "has the wrong shape for": [n for n in wanted if n in state and state[n].shape != wanted[n].shape],
        "has the unknown weight": [name for name in state if name not in wanted],
    }
    for fault, names in faults.items():
        if names:
            more = f" and {len(names) - 1} more" if names[1:] else ""
            raise LatentSealError(f"{path} {fault} {names[0]}{more}.")
