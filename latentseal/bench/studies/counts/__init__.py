from typing import Any

from latentseal.bench.studies.settings import Study


class Counts(Study):
    """What the paper counts and needs no training: its autoencoder's parameters, and WikiText's rows."""

    title = "The paper's counts"
    tables = ("counts",)
    backbone: str | None = "asset:modernbert-base"
    wikitext: str | None = "asset:wikitext-103"

    def parts(self) -> dict[str, dict[str, Any]]:
        # Each waits for its own download, and fails alone.
        return {"parameters": {"wikitext": None}, "rows": {"backbone": None}}
