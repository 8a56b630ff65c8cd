"""Llama and OPT models, run so that their logits are the same bits in any batch on any machine."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from baselines.llmzip import kernels
from baselines.llmzip.checkpoint import Checkpoint


def is_supported(config: dict[str, Any]) -> bool:
    if config.get("model_type") not in ("llama", "opt") or "quantization_config" in config:
        return False
    if config["hidden_size"] % 4 or _head_size(config) % 4:
        return False
    if config["model_type"] == "llama":
        rope = config.get("rope_parameters") or config.get("rope_scaling") or {"rope_type": "default"}
        return config.get("hidden_act", "silu") == "silu" and rope.get("rope_type") == "default"
    usual = {
        "activation_function": "relu",
        "do_layer_norm_before": True,
        "word_embed_proj_dim": config["hidden_size"],
        "_remove_final_layer_norm": False,
        "layer_norm_elementwise_affine": True,
    }
    return all(config.get(name, value) == value for name, value in usual.items())


def _head_size(config: dict[str, Any]) -> int:
    return config.get("head_dim") or config["hidden_size"] // config["num_attention_heads"]


@cache
def has_integer_matmul() -> bool:
    """Without VNNI instructions, int8 products are slow or saturate."""
    return bool(torch.cpu.get_capabilities().get("avx512_vnni")) and torch.backends.mkldnn.is_available()


class _Linear:
    """Linear layers side by side, with 8-bit weights and 16-bit inputs. Integer sums have no rounding."""

    def __init__(self, weights: Checkpoint, *modules: str) -> None:
        rounded, steps = zip(*(kernels.round_weights(weights[f"{m}.weight"]) for m in modules), strict=True)
        dtype = torch.int8 if has_integer_matmul() else torch.float64
        self._weights = torch.from_numpy(np.concatenate(rounded)).T.contiguous().to(dtype)
        self._steps = np.concatenate(steps)
        self._bias = np.concatenate([weights.bias(module) for module in modules])

    def __call__(self, x: NDArray) -> NDArray:
        limbs, row_steps = kernels.split_limbs(x)
        if self._weights.dtype == torch.int8:
            # numpy's large buffers get huge pages, and so far fewer page faults than torch's.
            products = np.empty((len(limbs), len(self._steps)), np.int32)
            torch._int_mm(torch.from_numpy(limbs), self._weights, out=torch.from_numpy(products))
        else:
            products = (torch.from_numpy(limbs).double() @ self._weights).int().numpy()
        return kernels.join_limbs(products, row_steps, self._steps, self._bias)


def _norm(weights: Checkpoint, module: str, config: dict[str, Any]) -> Callable[[NDArray], NDArray]:
    return partial(
        kernels.normalise,
        gain=weights[f"{module}.weight"],
        bias=weights.bias(module),
        epsilon=config.get("rms_norm_eps", 1e-5),
        centre=config["model_type"] == "opt",
    )


class _Layer:
    def __init__(self, weights: Checkpoint, at: str, config: dict[str, Any]) -> None:
        self.qkv = _Linear(weights, *(f"{at}.self_attn.{part}_proj" for part in "qkv"))
        if config["model_type"] == "llama":
            self.attention_norm = _norm(weights, f"{at}.input_layernorm", config)
            self.attention_out = _Linear(weights, f"{at}.self_attn.o_proj")
            self.mlp_norm = _norm(weights, f"{at}.post_attention_layernorm", config)
            self.up = _Linear(weights, f"{at}.mlp.gate_proj", f"{at}.mlp.up_proj")
            self.activation = kernels.gated_silu
            self.down = _Linear(weights, f"{at}.mlp.down_proj")
        else:
            self.attention_norm = _norm(weights, f"{at}.self_attn_layer_norm", config)
            self.attention_out = _Linear(weights, f"{at}.self_attn.out_proj")
            self.mlp_norm = _norm(weights, f"{at}.final_layer_norm", config)
            self.up = _Linear(weights, f"{at}.fc1")
            self.activation = partial(np.maximum, np.float32(0))
            self.down = _Linear(weights, f"{at}.fc2")


class _Prefix:
    """The cache slots of a run of tokens. It owns the last, and shares the others with its parent."""

    def __init__(self, parent: "_Prefix | None", free: list[int]) -> None:
        self._parent, self._free = parent, free
        self.path: list[int] = [*(parent.path if parent else ()), free.pop()]

    def __del__(self) -> None:
        self._free.append(self.path[-1])


def _rotary_tables(config: dict[str, Any], window: int) -> NDArray[np.float32]:
    base = (config.get("rope_parameters") or config).get("rope_theta", 10000.0)
    size = _head_size(config)
    angles = np.arange(window)[:, None] / float(base) ** (np.arange(0, size, 2) / size)
    # Rounding hides the last digits, in which maths libraries differ.
    return (np.rint(np.stack([np.cos(angles), np.sin(angles)]) * 2**14) / 2**14).astype(np.float32)


class ExactModel:
    """Steps many prefixes of different lengths at once, over one shared key-value cache."""

    def __init__(self, config: dict[str, Any], weights: Checkpoint, window: int) -> None:
        llama = config["model_type"] == "llama"
        self._embeddings = weights["embed_tokens.weight"]
        self._rotary = _rotary_tables(config, window) if llama else None
        self._positions = None if llama else weights["embed_positions.weight"][2:]  # OPT skips two rows.
        self._layers = [_Layer(weights, f"layers.{i}", config) for i in range(config["num_hidden_layers"])]
        self._final_norm = _norm(weights, "norm" if llama else "final_layer_norm", config)
        self._head = _Linear(weights, "lm_head" if "lm_head.weight" in weights else "embed_tokens")
        self._heads = config["num_attention_heads"]
        self._shared_heads = config.get("num_key_value_heads") or self._heads
        self._caches = [np.empty((0, 2 * self._shared_heads, _head_size(config)), np.float32)] * len(
            self._layers
        )
        self._free: list[int] = []

    def _reserve(self, count: int) -> None:
        if len(self._free) < count:
            slots = len(self._caches[0])
            more = max(count, slots // 2)
            for index, old in enumerate(self._caches):
                self._caches[index] = np.concatenate([old, np.empty((more, *old.shape[1:]), np.float32)])
            self._free.extend(range(slots, slots + more))

    def step(self, states: Sequence[Any], tokens: Sequence[int]) -> tuple[NDArray[np.float32], list[Any]]:
        self._reserve(len(states))
        prefixes = [_Prefix(state, self._free) for state in states]
        positions = np.array([len(prefix.path) - 1 for prefix in prefixes])
        paths = np.zeros((len(prefixes), positions.max() + 1), np.int64)
        for row, prefix in zip(paths, prefixes, strict=True):
            row[: len(prefix.path)] = prefix.path
        x = self._embeddings[list(tokens)]
        if self._positions is not None:
            x += self._positions[positions]
        turns = [] if self._rotary is None else [table[positions] for table in self._rotary]
        for layer, layer_cache in zip(self._layers, self._caches, strict=True):
            qkv = layer.qkv(layer.attention_norm(x))
            if turns:
                kernels.rotate(qkv, self._heads + self._shared_heads, *turns)
            x += layer.attention_out(kernels.attend(qkv, layer_cache, paths, positions, self._heads))
            x += layer.down(layer.activation(layer.up(layer.mlp_norm(x))))
        return self._head(self._final_norm(x)), prefixes
