"""The jobs that run a study."""

from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.results.files import read_parquets, write_parquet
from latentseal.bench.stages.provenance import record
from latentseal.bench.studies.catalog import Studies
from latentseal.bench.studies.context import Context, MethodContext
from latentseal.cards.building import import_object
from latentseal.cards.schema import MethodCard


def measure(
    study: str,
    settings: dict[str, Any],
    context: MethodContext | Context,
    out: Path,
    pairs: Path | None = None,
) -> None:
    if pairs:
        context = context.model_copy(update={"pairs": pairs})
    checked = Studies.model_validate({study: settings}).enabled()[study]
    function = import_object(checked.measurement())
    write_parquet(function(checked, context), out)


def decode_study(card: MethodCard, trials: Path, seed: int, out: Path) -> None:
    """Where the codec would have kept the channel's GPU waiting."""
    write_parquet(Evaluator(card).score_later(pd.read_parquet(trials), seed), out)


def gather_study(parts: list[Path], described: str, results: Path, out: Path, provenance: Path) -> None:
    write_parquet(read_parquets(parts), out)
    record(described, results, parts, provenance)
