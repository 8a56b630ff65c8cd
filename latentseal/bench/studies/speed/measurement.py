"""Timings: decoding against batch size, and four ways to draw a rotation."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch

from latentseal.autoencoder.codec import LatentCodec
from latentseal.bench.data.sampling import Sampler
from latentseal.bench.studies.context import Context, MethodContext
from latentseal.bench.studies.speed import DecodingSpeed, RotationSpeed
from latentseal.support.device import pick_device

_NO_TOKEN_LIMIT = 10_000


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    if torch.cuda.is_available():
        torch.cuda.synchronize()
    return time.perf_counter() - start


def _device_name(uses_gpu: bool = True) -> str:
    if uses_gpu and torch.cuda.is_available():
        return torch.cuda.get_device_name()
    return f"CPU, {torch.get_num_threads()} threads"


def measure_decoding(settings: DecodingSpeed, context: MethodContext) -> pd.DataFrame:
    """Clean payloads of distinct messages; each repeat takes the next ones, so that no cache can help."""
    if (codec := context.build_codec()) is None:
        return pd.DataFrame()
    messages = context.messages(max(settings.batch_sizes) + sum(settings.batch_sizes[:-1]) * settings.repeats)
    tokens = np.array(
        [len(sample.ids) for sample in Sampler(context.tokenizer, _NO_TOKEN_LIMIT).truncate(messages)]
    )
    stages: dict[str, tuple[Callable, np.ndarray]] = {
        "codec": (partial(codec.decode, key=context.key), codec.encode(messages, context.key))
    }
    if isinstance(codec, LatentCodec):
        # The paper times this alone, without the idempotence test.
        stages["decoder"] = (codec.autoencoder.decode, codec.autoencoder.encode(messages))
    rows = []
    for stage, (decode, payloads) in stages.items():
        decode(payloads[-1:])
        for size in (size for size in settings.batch_sizes if size <= len(messages)):
            for repeat in range(settings.repeats):
                batch = np.arange(repeat * size, (repeat + 1) * size) % len(messages)
                speed = tokens[batch].sum() / _seconds(partial(decode, payloads[batch]))
                rows.append({"stage": stage, "batch": size, "repeat": repeat, "tokens_per_second": speed})
    return context.labelled(pd.DataFrame(rows).assign(device=_device_name(context.card.parts()["codec"].gpu)))


def _numpy_rotations(dimension: int, keys: range, by_product: bool) -> np.ndarray:
    rng, rotations = np.random.default_rng(keys.start), []
    for _ in keys:
        rotation, triangle = np.linalg.qr(rng.standard_normal((dimension, dimension)))
        signs = np.sign(np.diag(triangle))
        rotation = rotation @ np.diag(signs) if by_product else np.multiply(rotation, signs, out=rotation)
        rotation[:, 0] *= np.sign(np.linalg.det(rotation))
        rotations.append(rotation)
    return np.stack(rotations)


def _torch_rotations(dimension: int, keys: range, keyed: bool) -> torch.Tensor:
    device = pick_device()

    def draw(key: int, count: int) -> torch.Tensor:
        return torch.randn(
            count, dimension, dimension, device=device, generator=torch.Generator(device).manual_seed(key)
        )

    def rotations(gaussians: torch.Tensor) -> torch.Tensor:
        rotation, triangle = torch.linalg.qr(gaussians)
        rotation = rotation * triangle.diagonal(dim1=1, dim2=2).sign()[:, None]
        rotation[:, :, 0] *= torch.linalg.det(rotation).sign()[:, None]
        return rotation

    return (
        torch.cat([rotations(draw(key, 1)) for key in keys])
        if keyed
        else rotations(draw(keys.start, len(keys)))
    )


GENERATORS: dict[str, Callable[[int, range], Any]] = {
    "np_orig": partial(_numpy_rotations, by_product=True),
    "np_fast": partial(_numpy_rotations, by_product=False),
    "torch_batched": partial(_torch_rotations, keyed=False),
    "torch_keyed": partial(_torch_rotations, keyed=True),
}
"""Only for timing. Marks use `latentseal.rotation`, which takes the whole key and no library's generator."""


def measure_rotations(settings: RotationSpeed, context: Context) -> pd.DataFrame:
    rows = []
    for name, generate in GENERATORS.items():
        for dimension in settings.dimensions:
            generate(dimension, range(1))
            for size in settings.batch_sizes:
                for repeat in range(settings.repeats):
                    milliseconds = 1000 * _seconds(partial(generate, dimension, range(size))) / size
                    rows.append(
                        {
                            "generator": name,
                            "dimension": dimension,
                            "batch": size,
                            "repeat": repeat,
                            "milliseconds": milliseconds,
                        }
                    )
    return pd.DataFrame(rows).assign(device=_device_name())
