"""Time each step of a method, one photo at a time."""

import resource
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import torch

from latentseal.bench.evaluation.adapters import MethodAdapter, Record
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.protocol import Protocol, benchmark_key
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.runtime import Runtime
from latentseal.bench.studies.speed.timing import Work, rates, where_timed
from latentseal.errors import LatentSealError

_DEEPEST_ATTRIBUTE = 4
Calls = list[Callable[[], Any]]
Step = tuple[str, Any, str, Callable[[], Calls]]
"""A part's role, the part, the step's name, and what prepares its calls: one for each photo."""


def measure(settings: Runtime, context: MethodContext) -> pd.DataFrame:
    """Return a row for each step and repeat. The step is in `stage`, and the part that takes it in `kind`."""
    evaluator, side = context.build_evaluator(), context.protocol.cover_size or settings.size
    protocol = context.protocol.model_copy(update={"cover_size": side})
    timed = []
    for role, part, stage, prepare in _steps(evaluator, context.first_pairs(settings.pairs), protocol):
        timed.append((role, part, stage, rates(_works(prepare), settings.repeats)))
    # Memory is read first, since counting parameters may load a library.
    shared = {"method": evaluator.name, "side": side}
    shared |= _peak_memory() if context.has_own_process else {}
    rows = []
    for role, part, stage, timings in timed:
        weights = _torch_parameters(part, _DEEPEST_ATTRIBUTE)
        counted = sum(each.numel() for each in weights) if weights else np.nan
        parameters = part.count_parameters() if hasattr(part, "count_parameters") else counted
        described = {"kind": role, "stage": stage, "parameters": parameters}
        described |= where_timed(uses_gpu=any(each.is_cuda for each in weights))
        rows += [shared | described | {"milliseconds": 1000 / each.pop("rate")} | each for each in timings]
    return pd.DataFrame(rows)


def _peak_memory() -> dict[str, Any]:
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    peaks = {"peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit / 2**30}
    if torch.cuda.is_available():
        peaks["peak_gpu_gb"] = torch.cuda.max_memory_reserved() / 2**30
    return peaks


def _steps(evaluator: Evaluator, pairs: pd.DataFrame, protocol: Protocol) -> Iterator[Step]:
    adapter, key = evaluator.adapter, benchmark_key(protocol.seed)
    sent = evaluator.encode(pairs, protocol.seed).to_dict("records")
    marks: list[Any] = [
        each for each in evaluator.mark(sent, protocol) if not isinstance(each.image, Failure)
    ]
    if not marks:
        raise LatentSealError(f"{evaluator.name} could mark none of the photos that were to be timed.")
    codec: Any = evaluator.codec
    numbers = count()

    def fresh(pair: Record) -> str:
        """A codec may remember its texts, so each has a new number in front."""
        return f"{next(numbers)} {pair['message']}"

    def embedding() -> Calls:
        return [
            partial(adapter.embed, [cover.copy()], [pair | {"message": fresh(pair)}], protocol)
            for pair, cover, _ in marks
        ]

    def extracting() -> Calls:
        return [partial(adapter.read, [image.copy()], key) for _, _, image in marks]

    def encoding() -> Calls:
        return [partial(codec.encode, [fresh(pair)], key) for pair, _, _ in marks]

    def decoding() -> Calls:
        return [partial(codec.decode, encode(), key) for encode in encoding()]

    role, part = (
        ("method", adapter.method) if isinstance(adapter, MethodAdapter) else ("channel", adapter.channel)
    )
    yield role, part, "embed", embedding
    yield role, part, "extract", extracting
    if evaluator.has("codec"):
        yield "codec", codec, "embed", encoding
        yield "codec", codec, "extract", decoding


def _works(prepare: Callable[[], Calls]) -> Iterator[Work]:
    while True:
        calls = prepare()
        yield partial(_call_each, calls), len(calls)


def _call_each(calls: Calls) -> None:
    for call in calls:
        call()


def _torch_parameters(part: Any, depth: int) -> set[torch.Tensor]:
    """Return those of the modules that the part is, or holds in its attributes."""
    if isinstance(part, torch.nn.Module):
        return set(part.parameters())
    attributes = getattr(part, "__dict__", {}).values() if depth else ()
    return {weight for each in attributes for weight in _torch_parameters(each, depth - 1)}
