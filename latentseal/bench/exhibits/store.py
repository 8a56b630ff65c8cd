"""Tables and captions on disk."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from latentseal.bench.exhibits.formats import WRITERS
from latentseal.bench.exhibits.group import Exhibits
from latentseal.bench.exhibits.table import Table
from latentseal.support.files import write_text


def write_tables(
    results: Path, group: Exhibits, tables: Sequence[Table], figures: Sequence[Mapping[str, Any]] = ()
) -> None:
    """Write the tables in every format, and the group's sidecar, which also holds the figures' words."""
    for table in tables:
        for suffix, writer in WRITERS.items():
            write_text(results / "tables" / f"{table.name}.{suffix}", writer(table))
    shown = [{key: value for key, value in vars(table).items() if key != "data"} for table in tables]
    write_text(
        results / group.sidecar, json.dumps({"tables": shown, "figures": figures}, separators=(",", ":"))
    )
