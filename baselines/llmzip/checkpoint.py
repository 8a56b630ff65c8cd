"""Read a Hugging Face model folder and a peft adapter without importing either library."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open

from latentseal.errors import LatentSealError
from latentseal.support.pretrained import read_config

_LORA_SUFFIXES = (".lora_A.weight", ".lora_B.weight")
_TRANSPOSED = (".c_attn.weight", ".c_proj.weight", ".c_fc.weight")
"""GPT-2 stores its linear layers as (inputs, outputs)."""
_LORA_VARIANTS = ("use_dora", "use_rslora", "rank_pattern", "alpha_pattern", "alora_invocation_tokens")


def _from_torch(tensor: Any) -> NDArray:
    return (tensor if tensor.element_size() >= 4 else tensor.float()).numpy()


def _open_tensors(file: Path) -> dict[str, Callable[[], NDArray]]:
    """A reader for each tensor. Only pickles, and number types that numpy lacks, need torch."""
    if file.suffix == ".bin":
        import torch

        tensors = torch.load(file, "cpu", weights_only=True)
        return {name: partial(_from_torch, tensor) for name, tensor in tensors.items()}
    opened = safe_open(file, "numpy")

    def read(name: str) -> NDArray:
        if opened.get_slice(name).get_dtype() in ("F16", "F32", "F64"):
            return opened.get_tensor(name)
        return _from_torch(safe_open(file, "pt").get_tensor(name))

    return {name: partial(read, name) for name in opened.offset_keys()}


def _read_tensors(files: list[Path]) -> dict[str, Callable[[], NDArray]]:
    tensors = {name: read for file in files for name, read in _open_tensors(file).items()}
    # Checkpoints differ in how many wrappers their names pass through.
    wrappers = {"base_model", "model", "decoder", "transformer"}
    return {".".join(p for p in name.split(".") if p not in wrappers): t for name, t in tensors.items()}


def _as_integers(tensor: NDArray) -> tuple[NDArray[np.float64], float]:
    """20-bit integers and their step. Products of these sum exactly in float64, in any order."""
    values = tensor.astype(np.float64)
    step = math.ldexp(1, math.frexp(np.abs(values).max())[1] - 20)
    return np.rint(values / step), step


class Checkpoint:
    """A model's weights by short name (`layers.0.fc1.weight`), with its LoRA merged in."""

    def __init__(self, model: Path, adapter: Path | None) -> None:
        files = sorted(model.glob("model*.safetensors")) or sorted(model.glob("pytorch_model*.bin"))
        if not files:
            raise LatentSealError(f"{model} has neither model.safetensors nor pytorch_model.bin.")
        self._model, self._files = model, files
        self.sources = [model / "config.json", *files]
        """Every file that the weights depend on."""
        self._lora: dict[str, Callable[[], NDArray]] = {}
        self._lora_config: dict[str, Any] = {}
        if adapter:
            self._lora_config = read_config(adapter, "adapter_config.json")
            self._lora = _read_tensors(lora_files := sorted(adapter.glob("adapter_model.*")))
            if not self._lora:
                raise LatentSealError(f"{adapter} has no adapter_model.safetensors.")
            self.sources += [adapter / "adapter_config.json", *lora_files]

    @cached_property
    def _tensors(self) -> dict[str, Callable[[], NDArray]]:
        return _read_tensors(self._files)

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
        weight = self._tensors[name]().astype(np.float32, copy=False)
        weight = np.ascontiguousarray(weight.T) if name.endswith(_TRANSPOSED) else weight
        factors = [name.replace(".weight", suffix) for suffix in _LORA_SUFFIXES]
        if not any(factor in self._lora for factor in factors):
            return weight
        if missing := [factor for factor in factors if factor not in self._lora]:
            raise LatentSealError(
                f"The adapter for the model in {self._model} lacks the weight {missing[0]}."
            )
        (down, down_step), (up, up_step) = (_as_integers(self._lora[factor]()) for factor in factors)
        if (len(up), down.shape[1]) != weight.shape:
            raise LatentSealError(f"The adapter was not trained for the model in {self._model}.")
        scale = self._lora_config["lora_alpha"] / self._lora_config["r"] * down_step * up_step
        return weight + (up @ down * scale).astype(np.float32)

    def bias(self, module: str, size: int, is_required: bool) -> NDArray[np.float32]:
        if is_required or f"{module}.bias" in self:
            return self[f"{module}.bias"]
        return np.zeros(size, np.float32)
