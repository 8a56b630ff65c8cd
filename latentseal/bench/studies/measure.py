"""The job that runs a study."""

from pathlib import Path
from typing import Any

from latentseal.bench.storage.store import write_parquet
from latentseal.bench.studies.context import Context, MethodContext
from latentseal.bench.studies.settings import Studies
from latentseal.method import import_object


def measure(study: str, settings: dict[str, Any], context: MethodContext | Context, out: Path) -> None:
    checked = Studies.model_validate({study: settings}).enabled()[study]
    write_parquet(import_object(f"latentseal.bench.studies.{checked.function}")(checked, context), out)
