"""What the workflow hands to a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from latentseal.bench.data.pairs import numbered_pairs, with_random_payloads
from latentseal.bench.data.settings import TokenizerPath
from latentseal.bench.evaluation.adapters import spell_bits
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import (
    PlannedAttack,
    Protocol,
    QualitySettings,
    Shard,
    benchmark_key,
)
from latentseal.bench.results.files import read_messages
from latentseal.bench.results.provenance import HARD
from latentseal.cards.building import build_part
from latentseal.cards.schema import MethodCard, Part
from latentseal.keys import derive_seed
from latentseal.protocols import Codec, PayloadSpec
from latentseal.support.settings import Settings


def bit_pairs(corpus: str, covers: pd.DataFrame, count: int, payload: PayloadSpec, seed: int) -> pd.DataFrame:
    """For a bare channel: pairs whose message spells a random payload's bits."""
    pairs = with_random_payloads(numbered_pairs(corpus, covers, count), payload, seed)
    return pairs.assign(message=[*map(spell_bits, pairs.pop("payload"))])


class ResolvedRun(Settings):
    method: str
    codec: Part
    payload: PayloadSpec
    corpus: str
    folder: Path
    split: str
    recipe_settings: str = "{}"
    """Of the model that the codec loads, as JSON."""
    by_length: list[tuple[int | None, Part]] = Field(default_factory=list)
    """Codecs in order of preference, each after the most tokens that its adapter was trained on, if any."""

    def codec_for_length(self, tokens: int) -> Part | None:
        """An adapter that learned to stop sooner would charge dearly for every further token."""
        return next((codec for most, codec in self.by_length if most is None or tokens <= most), None)

    def labels(self, label: str) -> dict[str, str]:
        return {
            "label": label,
            "method": self.method,
            "corpus": self.corpus + (HARD if self.split == "hard" else ""),
        }


class Context(Settings):
    protocol: Protocol
    tokenizer: TokenizerPath = Path()
    """The tokenizer, which only a study of text needs."""
    corpora: dict[str, Path] = Field(default_factory=dict)
    models: dict[str, Path] = Field(default_factory=dict)
    runs: dict[str, ResolvedRun] = Field(default_factory=dict)
    covers: Path | None = None
    """For a study that takes or reads covers, and for a bare channel in place of `pairs`."""
    quality: QualitySettings = QualitySettings()
    attacks: list[PlannedAttack] = Field(default_factory=list)
    """This job's share of the experiment's attacks, without the controls."""

    @property
    def key(self) -> str:
        return benchmark_key(self.protocol.seed)

    @property
    def built_attacks(self) -> Mapping[str, Any]:
        """The attacks that the user gave as functions, by name. A job has none."""
        return {}

    def read_covers(self) -> pd.DataFrame:
        return pd.read_parquet(str(self.covers))

    def rng(self, *labels: object) -> np.random.Generator:
        """The same draws for every method."""
        return np.random.default_rng(derive_seed(self.protocol.seed, *labels))


class MethodContext(Context):
    """What a study is given to measure one method on one corpus."""

    card: MethodCard
    corpus: str
    pairs: Path = Path()
    pair_count: int = 0
    """How many pairs the corpus has, so that a bare channel gets no more than the methods do."""
    shard: Shard = Shard(0, 1)
    editor: PlannedAttack | None = None
    decodes_later: bool = False
    """Whether a job without a GPU will decode the trials that the study returns."""

    @property
    def has_own_process(self) -> bool:
        """Whether this process's memory is the method's: nothing else runs in it, and no part elsewhere."""
        return not any(part.python or part.command for part in self.card.parts().values())

    def build_evaluator(self) -> Evaluator:
        return Evaluator(self.card, self.decodes_later)

    def first_pairs(self, count: int) -> pd.DataFrame:
        if self.card.payload and not self.card.carries_text:
            count = min(count, self.pair_count)
            return bit_pairs(self.corpus, self.read_covers(), count, self.card.payload, self.protocol.seed)
        pairs = pd.read_parquet(self.pairs)
        return pairs[pairs["corpus"] == self.corpus].head(count)

    def messages(self, count: int, split: str = "test") -> list[str]:
        return read_messages(self.corpora[self.corpus], split)[:count]

    def build_codec(self) -> Codec | None:
        return build_part(self.card.codec, payload=self.card.payload) if self.card.codec else None

    def labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(method=self.card.name, corpus=self.corpus)
