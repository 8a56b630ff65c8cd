"""Read a Hugging Face model folder and a peft adapter without importing either library."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from safetensors.torch import load_file

from latentseal.errors import LatentSealError

_LORA_SUFFIXES = (".lora_A.weight", ".lora_B.weight")
_LORA_VARIANTS = ("use_dora", "use_rslora", "rank_pattern", "alpha_pattern", "alora_invocation_tokens")


def read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise LatentSealError(f"{path.parent} is not a model folder: cannot read {path.name}.") from error


def _read_tensors(files: list[Path]) -> dict[str, torch.Tensor]:
    tensors: dict[str, torch.Tensor] = {}
    for file in files:
        tensors |= torch.load(file, "cpu", weights_only=True) if file.suffix == ".bin" else load_file(file)
    # Checkpoints differ in how many wrappers their names pass through.
    wrappers = {"base_model", "model", "decoder"}
    return {".".join(p for p in name.split(".") if p not in wrappers): t for name, t in tensors.items()}


def _as_integers(tensor: torch.Tensor) -> tuple[NDArray[np.float64], float]:
    """20-bit integers and their step. Products of these sum exactly in float64, in any order."""
    values = tensor.double().numpy()
    step = math.ldexp(1, math.frexp(np.abs(values).max())[1] - 20)
    return np.rint(values / step), step


class Checkpoint:
    """A model's weights by short name (`layers.0.fc1.weight`), with its LoRA merged in."""

    def __init__(self, model: Path, adapter: Path | None) -> None:
        files = sorted(model.glob("model*.safetensors")) or sorted(model.glob("pytorch_model*.bin"))
        if not files:
            raise LatentSealError(f"{model} has neither model.safetensors nor pytorch_model.bin.")
        self._model = model
        self._tensors = _read_tensors(files)
        self._lora: dict[str, torch.Tensor] = {}
        self._lora_config: dict[str, Any] = {}
        if adapter:
            self._lora_config = read_json(adapter / "adapter_config.json")
            self._lora = _read_tensors(sorted(adapter.glob("adapter_model.*")))
            if not self._lora:
                raise LatentSealError(f"{adapter} has no adapter_model.safetensors.")

    def has_plain_adapter(self) -> bool:
        """Whether the adapter, if there is one, is a LoRA that this class can merge."""
        return not any(map(self._lora_config.get, _LORA_VARIANTS)) and all(
            name.endswith(_LORA_SUFFIXES) and f"{name.rsplit('.', 2)[0]}.weight" in self
            for name in self._lora
        )

    def __contains__(self, name: str) -> bool:
        return name in self._tensors

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        if name not in self:
            raise LatentSealError(f"The model in {self._model} lacks the weight {name}.")
        weight = self._tensors[name].float().numpy()
        factors = [self._lora.get(name.replace(".weight", suffix)) for suffix in _LORA_SUFFIXES]
        if factors[0] is None:
            return weight
        (down, down_step), (up, up_step) = map(_as_integers, factors)
        if (len(up), down.shape[1]) != weight.shape:
            raise LatentSealError(f"The adapter was not trained for the model in {self._model}.")
        scale = self._lora_config["lora_alpha"] / self._lora_config["r"] * down_step * up_step
        return weight + (up @ down * scale).astype(np.float32)

    def bias(self, module: str) -> NDArray[np.float32]:
        if f"{module}.bias" in self:
            return self[f"{module}.bias"]
        return np.zeros(len(self._tensors[f"{module}.weight"]), np.float32)
