"""Turn the references in a job's arguments into the paths that they have here and now."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from latentseal import assets
from latentseal.bench.results.files import read_json
from latentseal.bench.results.layout import Layout
from latentseal.cards.references import map_references
from latentseal.errors import LatentSealError
from latentseal.support.recorded import also_look_in


def resolved(layout: Layout, arguments: dict[str, Any]) -> dict[str, Any]:
    """With a path for each reference. An asset is fetched again if the cache was emptied."""

    def resolve(kind: str, name: str) -> str:
        path = Path(layout.referenced(kind, name)).absolute()
        if kind == "asset":
            record = read_json(path)
            commit = record["provenance"].get("revision")
            path = assets.locate(name, path=record["path"], data=record["data"], commit=commit)
        return str(path)

    return map_references(arguments, resolve)


def find_photos_in(layout: Layout, sources: Iterable[str]) -> None:
    """Let this process find a cover that is no longer where its row says."""

    def folders() -> Iterator[Path]:
        for source in sources:
            with suppress(LatentSealError, ValueError):  # a set of photos that this run has not needed
                yield Path(resolved(layout, {"source": source})["source"])

    also_look_in(cache(lambda: [*folders()]))
