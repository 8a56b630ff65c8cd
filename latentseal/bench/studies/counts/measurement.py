"""Count, and record whether the files that were counted are the official ones."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from latentseal.assets.entries import entry
from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.network import Network
from latentseal.bench.data.layouts import read_source
from latentseal.bench.data.settings import CorpusSettings
from latentseal.bench.studies.context import Context
from latentseal.bench.studies.counts import Counts
from latentseal.support.files import sha256_file

Count = tuple[str, int, bool]
"""What was counted, how many there are, and whether the files are official."""


def measure(settings: Counts, context: Context) -> pd.DataFrame:
    counts: list[Count] = []
    if settings.backbone:
        counts += _parameters(Path(settings.backbone))
    if settings.wikitext:
        counts += _rows(settings.wikitext)
    return pd.DataFrame(counts, columns=["variant", "value", "official"])


def _parameters(backbone: Path) -> Iterator[Count]:
    """The appendix and the authors' release describe different networks, so both are counted."""
    source: Any = entry("modernbert-base").source
    is_official = sha256_file(backbone / "config.json") == source.files["config.json"]
    for variant, words in (("appendix", "as in the appendix"), ("released", "as released")):
        network = Network(Architecture.model_validate({"variant": variant}), backbone, pretrained=False)
        for part, count in network.parameter_counts().items():
            yield f"{part}, {words}", count, is_official
    yield "vocabulary", network.tokens.vocabulary, is_official


def _rows(folder: str) -> Iterator[Count]:
    """The paper counts a split's rows, blank ones and headings too. Each split is checked by itself."""
    _, files = read_source(CorpusSettings(source=folder, format="wikitext"))
    for split, in_name in (("train", "train"), ("validation", "valid"), ("test", "test")):
        paths = [file.path for file in files if file.pool == split]
        official = [
            {name: digest for name, digest in form.digests.items() if in_name in name}
            for form in entry("wikitext-103").whole
        ]
        is_official = {path.name: sha256_file(path) for path in paths} in official
        yield f"WikiText, {split}", sum(map(_count_rows, paths)), is_official


def _count_rows(path: Path) -> int:
    if path.suffix == ".parquet":
        return pq.read_metadata(path).num_rows
    with path.open("rb") as lines:
        return sum(1 for _ in lines)
