"""The job that runs a study."""

from pathlib import Path
from typing import Any

from latentseal.bench.storage.store import write_parquet
from latentseal.bench.studies.catalog import Studies
from latentseal.bench.studies.context import Context, MethodContext
from latentseal.method import import_object


def measure(study: str, settings: dict[str, Any], context: MethodContext | Context, out: Path) -> None:
    checked = Studies.model_validate({study: settings}).enabled()[study]
    function = import_object(f"{checked.__module__}.measurement:{checked.measured_by}")
    write_parquet(function(checked, context), out)
