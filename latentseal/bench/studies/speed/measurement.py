"""Timings: decoding against batch size, and four ways to draw a rotation."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count, product, repeat
from typing import Any

import numpy as np
import pandas as pd
import torch

from latentseal.autoencoder.codec import LatentCodec
from latentseal.bench.data.sampling import Sampler
from latentseal.bench.studies.context import Context, MethodContext
from latentseal.bench.studies.speed import DecodingSpeed, RotationSpeed
from latentseal.bench.studies.speed.memory import has_gpu, peak_gpu_memory
from latentseal.bench.studies.speed.timing import Work, rates, where_timed
from latentseal.errors import LatentSealError
from latentseal.support.device import pick_device

_NO_TOKEN_LIMIT = 10_000

Decoding = Callable[[np.ndarray], Callable[[], Any]]
"""Given the numbers of a batch's messages, it does what is not timed and returns the work that is."""


def _from_payloads(decode: Callable, payloads: np.ndarray) -> Decoding:
    return lambda batch: partial(decode, payloads[batch])


def _from_codewords(coder: Any, messages: list[str]) -> Decoding:
    """Floats depend on the batch, so each is written as it will be read. A wrong reading has no speed."""

    def prepare(batch: np.ndarray) -> Callable[[], None]:
        texts = [messages[index] for index in batch]
        words = coder.compress(texts)

        def decode() -> None:
            if coder.decompress(words) != texts:
                raise LatentSealError("LLMZip in torch did not read back what it wrote on this device.")

        return decode

    return prepare


def _stages(
    settings: DecodingSpeed, context: MethodContext, codec: Any, messages: list[str]
) -> Iterator[tuple[str, Decoding, bool]]:
    """Each way to decode: its name, itself, and whether it uses the job's GPU."""
    parts, key = context.card.parts(), context.key
    yield (
        "codec",
        _from_payloads(partial(codec.decode, key=key), codec.encode(messages, key)),
        parts["codec"].gpu,
    )
    if isinstance(codec, LatentCodec):
        # The paper times this alone, without the idempotence test.
        autoencoder = codec.autoencoder
        yield "decoder", _from_payloads(autoencoder.decode, autoencoder.encode(messages)), parts["codec"].gpu
    elif hasattr(codec, "on_device") and ((gpu := has_gpu(context.card)) or settings.torch_on_cpu):
        coder = codec.on_device(pick_device() if gpu else "cpu")
        yield "torch", _from_codewords(coder, messages), gpu
        if hasattr(coder, "generate"):
            yield "generate", lambda batch: partial(coder.generate, [messages[each] for each in batch]), gpu


def _batches(decoding: Decoding, size: int, tokens: np.ndarray) -> Iterator[Work]:
    """Each takes the next messages, so that no cache can help."""
    for start in count(0, size):
        batch = np.arange(start, start + size) % len(tokens)
        yield decoding(batch), tokens[batch].sum()


def measure_decoding(settings: DecodingSpeed, context: MethodContext) -> pd.DataFrame:
    """Tokens per second, from the clean payloads of distinct messages."""
    if context.card.codec is None:
        return pd.DataFrame()
    # First, while nothing else of this job is on the GPU.
    peak_gpu_gb = peak_gpu_memory(context)
    messages = context.messages(max(settings.batch_sizes) + sum(settings.batch_sizes[:-1]) * settings.repeats)
    tokens = np.array(
        [len(sample.ids) for sample in Sampler(context.tokenizer, _NO_TOKEN_LIMIT).truncate(messages)]
    )
    rows = []
    for stage, decoding, uses_gpu in _stages(settings, context, context.build_codec(), messages):
        described = {"stage": stage, **where_timed(uses_gpu)}
        for size in (size for size in settings.batch_sizes if size <= len(messages)):
            timings = rates(_batches(decoding, size, tokens), settings.repeats)
            rows += [described | {"batch": size} | timing for timing in timings]
    frame = pd.DataFrame(rows).rename(columns={"rate": "tokens_per_second"})
    return context.labelled(frame.assign(peak_gpu_gb=peak_gpu_gb))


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
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in GENERATORS}
    # The generators take turns, so that a drift in the machine's speed spares their ratios.
    for dimension, size, name in product(settings.dimensions, settings.batch_sizes, GENERATORS):
        works = repeat((partial(GENERATORS[name], dimension, range(size)), size))
        for timing in rates(works, settings.repeats):
            milliseconds = 1000 / timing.pop("rate")
            rows[name].append(
                {"generator": name, "dimension": dimension, "batch": size, "milliseconds": milliseconds}
                | timing
            )
    return pd.DataFrame(chain(*rows.values())).assign(**where_timed(uses_gpu=True))
